// `pnpm bench:when`: measures how fast Duly, cron-parser and croner compute the next slot. They
// take turns in one process, so their ratios hold on a busy machine even when their rates do not.
import { cpus } from 'node:os';
import { createTimeline, type Timing } from '@duly/recurrence';
import { CronExpressionParser } from 'cron-parser';
import { Cron } from 'croner';

const TIMEZONE = 'America/New_York';
const FROM = Date.UTC(2026, 0, 1);
const YEAR = 365 * 86_400_000;
const ROUNDS = 5;
const ROUND_MS = 100;
const RULES = ['* * * * * *', '*/5 9-17 * * MON-FRI', '0 9 * * MON-FRI', '0 0 L * *'];

// Starting points formatRange over ten years, in an order that defeats a cache of the last answer.
const STARTS = Array.from(
  { length: 1000 },
  (_, index) => FROM + ((index * 617) % 1000) * 315_361_000,
);

type Next = (after: number) => number | undefined;

function contenders(when: string): Record<string, Next> {
  const timing = { when, timezone: TIMEZONE };
  const timeline = createTimeline(timing, { anchor: FROM });
  const parsed = CronExpressionParser.parse(when, { tz: TIMEZONE });
  const croner = new Cron(when, { timezone: TIMEZONE });
  return {
    Duly: (after) => timeline.next(after),
    'Duly from text': (after) => createTimeline(timing, { anchor: FROM }).next(after),
    'cron-parser': (after) => {
      parsed.reset(new Date(after));
      return parsed.next().getTime();
    },
    croner: (after) => croner.nextRun(new Date(after))?.getTime(),
  };
}

function callsPerSecond(next: Next): number {
  const startedAt = performance.now();
  let calls = 0;
  do {
    for (const end = calls + 20; calls < end; calls++) {
      if (next(STARTS[calls % STARTS.length] as number) === undefined)
        throw new Error('The rule has no next slot.');
    }
  } while (performance.now() - startedAt < ROUND_MS);
  return (calls * 1000) / (performance.now() - startedAt);
}

function medianRates(nexts: Record<string, Next>): Record<string, number> {
  const entries = Object.entries(nexts).map(([name, next]) => ({
    name,
    next,
    rates: [] as number[],
  }));
  // The first round warms up, and is dropped.
  for (let round = 0; round <= ROUNDS; round++) {
    for (const { next, rates } of entries) rates.push(callsPerSecond(next));
  }
  const median = (rates: number[]) => rates.slice(1).sort((a, b) => a - b)[ROUNDS >> 1] as number;
  return Object.fromEntries(entries.map(({ name, rates }) => [name, Math.round(median(rates))]));
}

function compare(when: string) {
  const nexts = contenders(when);
  const rates = medianRates(nexts);
  const times = (peer: string) => Math.round((rates.Duly as number) / (rates[peer] as number));
  const sample = STARTS.slice(0, 100);
  const same = sample.filter(
    (at) => new Set(Object.values(nexts).map((next) => next(at))).size === 1,
  );
  return {
    ...rates,
    '× cron-parser': times('cron-parser'),
    '× croner': times('croner'),
    'same answer': `${same.length}/${sample.length}`,
  };
}

/** Parses the rule for a different schedule in each call, as the ticker does. */
function fromText({ when, except }: Timing): Next {
  let turn = 0;
  return (after) => {
    const timing = { id: `job-${turn++}`, when, except, timezone: TIMEZONE };
    return createTimeline(timing, { anchor: FROM - turn }).next(after);
  };
}

/** Times a single call, with no warm-up. */
function timeOnce(timing: Timing, method: 'next' | 'count') {
  const startedAt = performance.now();
  let answer: string;
  try {
    const timeline = createTimeline({ ...timing, timezone: TIMEZONE }, { anchor: FROM });
    answer =
      method === 'count'
        ? `${timeline.count(FROM, FROM + YEAR)} slots in a year`
        : new Date(timeline.next(FROM) as number).toISOString();
  } catch (error) {
    if (!String(error).includes('never be due')) throw error;
    answer = 'refused';
  }
  return {
    timing: JSON.stringify(timing),
    answer,
    ms: Number((performance.now() - startedAt).toFixed(1)),
  };
}

console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0]?.model}, ${TIMEZONE}`);
console.log('\nNext slots a second');
console.table(Object.fromEntries(RULES.map((when) => [when, compare(when)])));

console.log('\nNext slots a second, from text, with a new id and anchor in each call');
const OTHERS: Timing[] = [
  { when: 'every 90s' },
  { when: 'H H * * *' },
  { when: 'every 2 weeks on mon,fri at 09:00' },
  { when: 'RRULE:FREQ=MONTHLY;BYDAY=MO,TU,WE,TH,FR;BYSETPOS=-1' },
  { when: '0 9 * * *', except: ['2026-12-24..2026-12-26', '* * * * SUN'] },
];
console.table(
  medianRates(Object.fromEntries(OTHERS.map((one) => [JSON.stringify(one), fromText(one)]))),
);

console.log('\nWorst cases');
console.table([
  timeOnce({ when: '* * * * * *' }, 'count'),
  timeOnce({ when: ['* * * * * *', 'every 1500ms'], except: ['* * * * SUN'] }, 'count'),
  timeOnce({ when: '0 0 29 2 1', days: 'both' }, 'next'),
  timeOnce({ when: '0 0 30 2 *' }, 'next'),
  timeOnce({ when: 'RRULE:FREQ=SECONDLY;BYMONTH=2;BYMONTHDAY=30' }, 'next'),
  timeOnce({ when: 'RRULE:FREQ=SECONDLY;INTERVAL=2;BYSECOND=1' }, 'next'),
  timeOnce({ when: '0 9 * * *', except: ['* 9 * * *'] }, 'next'),
]);
