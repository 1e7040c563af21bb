/** What BullMQ and other schedulers call Duly's options. */
const FOREIGN_NAMES: [spelling: RegExp, option: string][] = [
  [/^(schedule|cron|pattern|repeat|every|frequency|interval|at)$/i, 'when'],
  [/^(tz|zone)$/i, 'timezone'],
  [/^(retries|attempts|backoff)$/i, 'retry'],
  [/^(handler|processor)$/i, 'run'],
  [/^(data|payload)$/i, 'input'],
  [/^job_?id$/i, 'id'],
  [/^concurrency$/i, 'limits'],
  [/^duration$/i, 'per'],
  [/^ttl$/i, 'window'],
  [/^connection$/i, 'redis'],
  [/^removeOn(Complete|Fail)$/i, 'keep'],
  [/^(run|cmd|script|exec|args)$/i, 'command'],
  [/^(dir|work(ing)?_?dir(ectory)?)$/i, 'cwd'],
  [/^environment$/i, 'env'],
  [/^log_?file$/i, 'log'],
  [/^(url|method|headers)$/i, 'http'],
  [/^(tasks|schedules)$/i, 'jobs'],
];

/** Returns the option among `known` that another tool calls `key`, if there is one. */
export function optionForForeignName(key: string, known: readonly string[]): string | undefined {
  return FOREIGN_NAMES.find(
    ([spelling, option]) => spelling.test(key) && known.includes(option),
  )?.[1];
}
