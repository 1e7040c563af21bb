import type { Schedule } from '../../data/shapes.ts';

/** One option of a schedule, as a field of the form. */
export interface Field {
  name: string;
  label: string;
  hint?: string;
  required?: true;
  /** It has several lines. */
  rows?: number;
  /** By value. The empty one is the default. */
  choices?: Record<string, string>;
  write?(value: unknown): string;
  read?(text: string): unknown;
}

const lines = {
  write: (value: unknown) => [value].flat().join('\n'),
  // An RRULE and its DTSTART are one entry.
  read: (text: string) => text.split(/(?<!^DTSTART.*)\n+/im).map((line) => line.trim()),
};
const number = { read: (text: string) => (Number.isNaN(Number(text)) ? text : Number(text)) };

function readJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new Error(`The input is not JSON. ${(error as Error).message}`);
  }
}

export const MAIN: Field[] = [
  { name: 'id', label: 'Id', required: true },
  { name: 'job', label: 'Job', required: true, hint: 'The name of a job that a worker has.' },
  {
    name: 'when',
    label: 'When',
    required: true,
    rows: 2,
    hint: 'Such as 0 9 * * MON-FRI, every 15m, or every monday at 9am. One rule a line.',
    write: lines.write,
    read: (text) => (lines.read(text).length > 1 ? lines.read(text) : text),
  },
  { name: 'timezone', label: 'Time zone' },
  { name: 'description', label: 'Description' },
  {
    name: 'tags',
    label: 'Tags',
    hint: 'With commas between them.',
    write: (tags) => (tags as string[]).join(', '),
    read: (text) => text.split(/\s*,\s*/).filter(Boolean),
  },
  {
    name: 'input',
    label: 'Input',
    rows: 3,
    hint: 'JSON, which each run is given.',
    write: (input) => JSON.stringify(input, null, 2),
    read: readJson,
  },
];

export const MORE: Field[] = [
  {
    name: 'missed',
    label: 'Slots that nobody could start',
    choices: {
      '': 'Default (latest)',
      latest: 'latest: run the newest, late',
      all: 'all: run each, in order',
      skip: 'skip: run none that is a minute late',
    },
  },
  {
    name: 'overlap',
    label: 'A slot while a run is under way',
    choices: {
      '': 'Default (skip, or queue with missed: all)',
      skip: 'skip: record it as skipped',
      queue: 'queue: wait for that run',
      replace: 'replace: cancel that run',
      allow: 'allow: run side by side',
    },
  },
  { name: 'startAt', label: 'Start at', hint: 'Such as 2030-01-31T09:00.' },
  { name: 'endAt', label: 'End at', hint: 'A date alone includes that whole day.' },
  {
    name: 'startWithin',
    label: 'Start within',
    hint: 'Later than this, a slot is missed.',
    ...number,
  },
  {
    name: 'jitter',
    label: 'Jitter',
    hint: 'Spreads starts over this long, such as 5m.',
    ...number,
  },
  { name: 'limit', label: 'Limit', hint: 'How many slots may start.', ...number },
  { name: 'pauseAfterFailures', label: 'Pause after failures', hint: 'In a row.', ...number },
  { name: 'queue', label: 'Queue', hint: "Default: the job's." },
  { name: 'priority', label: 'Priority', hint: 'A higher one goes first.', ...number },
  {
    name: 'except',
    label: 'Except',
    rows: 2,
    hint: 'Dates, ranges or cron rules, one a line.',
    ...lines,
  },
];

export type Texts = Record<string, string>;

export function textsOf(schedule: Partial<Schedule>): Texts {
  const entries = [...MAIN, ...MORE].map(({ name, write = String }) => {
    const value = schedule[name as keyof Schedule];
    return [name, value === undefined ? '' : write(value)];
  });
  return Object.fromEntries(entries);
}

/** The schedule with what was typed. An option that was not touched, or has no field, is kept. */
export function withTexts(schedule: Partial<Schedule>, texts: Texts): Record<string, unknown> {
  const before = textsOf(schedule);
  const options: Record<string, unknown> = { ...schedule };
  for (const { name, read = String } of [...MAIN, ...MORE]) {
    const text = texts[name] ?? before[name] ?? '';
    if (text !== before[name]) options[name] = text.trim() ? read(text.trim()) : undefined;
  }
  return options;
}
