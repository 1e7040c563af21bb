import { BOTH_DAYS, type Translation, type Translator } from './translation.ts';

const DESCRIPTORS = new Map([
  ['@every_minute', '* * * * *'],
  ['@every_second', '* * * * * *'],
  ['@secondly', '* * * * * *'],
]);
const DAY = '[0-7]|sun|mon|tue|wed|thu|fri|sat';

/** Translators for the syntax that other cron libraries add. */
export const CRON_VARIANTS: Translator[] = [
  fromDescriptor,
  fieldTranslator("croniter's last weekday of the month", true, {
    weekday: (field) => field.replace(new RegExp(`(?<=^|,)l(${DAY})(?=,|$)`, 'gi'), '$1L'),
  }),
  fieldTranslator("fugit's last day of the month", true, {
    date: (field) => field.replace(/(?<=^|,)(last|-1)(?=,|$)/gi, 'L'),
    weekday: (field) => field.replace(/#(last|-1)(?=,|$)/gi, '#L'),
  }),
  fieldTranslator(
    'croner\'s "+", which asks for both day fields',
    false,
    { weekday: (field) => field.replace(/^\+/, '') },
    BOTH_DAYS,
  ),
  fieldTranslator(
    "a random value, as in OpenBSD's cron or croniter",
    false,
    { any: randomToHashed },
    "H picks a value from the schedule's id.",
  ),
  fieldTranslator('a step with no start, as in Quartz', false, {
    any: (field) => field.replace(/^\//, '*/'),
  }),
  withZoneLast,
  withCommand,
];

type Edits = Partial<Record<'date' | 'weekday' | 'any', (field: string) => string>>;

/** Creates a translator that edits single fields. It recognizes a text if any edit changes it. */
function fieldTranslator(
  dialect: string,
  isCertain: boolean,
  edits: Edits,
  note?: string,
): Translator {
  return (text) => {
    const fields = text.split(' ');
    const date = fields.length === 5 ? 2 : 3;
    const editAt = { [date]: edits.date, [date + 2]: edits.weekday };
    const when = fields.map((field, at) => (editAt[at] ?? edits.any)?.(field) ?? field).join(' ');
    return when === text ? undefined : { dialect, when, isCertain, note };
  };
}

function randomToHashed(field: string): string {
  return field
    .replace(/^(\d+)~(\d+)/, 'H($1-$2)')
    .replace(/^0?~(?=\/|$)/, 'H')
    .replace(/^~(\d+)/, 'H(0-$1)')
    .replace(/^r(?=[(/]|$)/i, 'H');
}

function fromDescriptor(text: string): Translation | undefined {
  const when = DESCRIPTORS.get(text.toLowerCase());
  if (when) return { dialect: "another cron's descriptor", when, isCertain: true };
  const [, seconds] = /^@(\d+)$/.exec(text) ?? [];
  if (seconds === undefined) return undefined;
  const dialect = "FreeBSD's wait between runs";
  return { dialect, when: `every ${seconds}s after finish`, isCertain: false };
}

function withZoneLast(text: string): Translation | undefined {
  const [, rule, zone] = /^((?:\S+ ){4,5}\S+) (UTC|[a-z]+\/[a-z][\w/+-]+)$/i.exec(text) ?? [];
  if (zone === undefined) return undefined;
  const dialect = 'a cron rule that ends with its zone, as in fugit';
  return { dialect, when: `CRON_TZ=${zone} ${rule}`, isCertain: true };
}

function withCommand(text: string): Translation | undefined {
  const [, when, command = ''] =
    /^([\d*](?:\S* ){4}\S+) ((?:[a-z]|\.?\/[a-z]).*)$/i.exec(text) ?? [];
  // A single word may be a mistyped day of the week in a rule with seconds, and not a command.
  if (when === undefined || !/ [a-z/.-]|\/[a-z]|\.[a-z]/i.test(command)) return undefined;
  return {
    dialect: 'a line of a crontab, with its command',
    when,
    isCertain: false,
    note: 'The command belongs in the job.',
  };
}
