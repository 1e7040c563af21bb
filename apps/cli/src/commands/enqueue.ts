import type { Run } from '@duly/engine';
import { DulyError } from '@duly/errors';
import { ENQUEUE_SCHEMA, type EnqueueOptions } from '@duly/job';
import type { Producer, RunList } from '@duly/producer';
import { Option } from 'commander';
import type { Cli } from '../cli.ts';
import { redisCommand } from '../define-command.ts';
import { exactlyOne, type InputFlags, inputOf, pick, withInputFlags } from '../flag-values.ts';
import { optionsOf, withOptionFlags } from '../option-flags.ts';
import { checkWait, printEnqueued, type WaitFlags, withWaitFlags } from './runs/wait.ts';

interface Flags extends InputFlags, WaitFlags {
  deduplicate?: string;
  debounce?: string;
  window?: string;
  whenRunning?: 'drop' | 'queue';
  maxDelay?: string;
  group?: string;
  many?: string;
}

// `deduplicate` and `debounce` share the flag `--window`, so their flags are written out below.
const { deduplicate: _, debounce: __, ...OTHER_OPTIONS } = ENQUEUE_SCHEMA;
const FOR_ONE_RUN = [
  ...Object.keys(ENQUEUE_SCHEMA),
  'input',
  'inputFile',
  'window',
  'whenRunning',
  'maxDelay',
  'group',
];

export function enqueueCommand(cli: Cli) {
  const many = 'add the runs in a JSON list of { job, input, … }; use - for stdin';
  const command = redisCommand(
    'enqueue [job]',
    'add a run of a job, and print its id',
    `duly enqueue report --input '{"team":"ops"}' --delay 10m`,
    'duly enqueue backup --wait --timeout 1h',
  );
  withWaitFlags(withInputFlags(command));
  // Help lists these four first.
  const first = pick(OTHER_OPTIONS, 'delay', 'at', 'id', 'queue');
  withOptionFlags(command, { ...first, ...OTHER_OPTIONS })
    .option('--deduplicate <key>', 'add nothing while a run with this key has not ended')
    .option('--debounce <key>', 'wait for --window, and replace a waiting run with this key')
    .option('--window <duration>', 'how long the key of --deduplicate or --debounce lasts')
    .option(
      '--when-running <policy>',
      'if the run of --deduplicate has begun, drop this one (default) or queue it',
    )
    .option('--max-delay <duration>', 'the longest that --debounce can put the run off')
    .option('--group <id>', 'add the run to this group')
    .addOption(new Option('--many <file>', many).conflicts(FOR_ONE_RUN));
  return command.action(async (job: string | undefined, flags: Flags) => {
    exactlyOne({ "a job's name": job, '--many': flags.many });
    checkWait(flags);
    const producer = await cli.producer();
    if (job !== undefined) {
      const run = await enqueueOne(producer, job, await inputOf(cli, flags), flags);
      if (!run.created) cli.warn('No run was added, because an earlier run has this id or key.');
      return printEnqueued(cli, run, flags, true);
    }
    const list = (await cli.readJson(flags.many ?? '-')) as RunList<string[]>;
    const runs = await cli.terminal.progress('Adding runs', () => producer.enqueueMany(list));
    await printEnqueued(cli, runs, flags, true);
  });
}

async function enqueueOne(
  producer: Producer,
  job: string,
  input: unknown,
  flags: Flags,
): Promise<Run> {
  const { deduplicate, debounce, window, whenRunning, maxDelay, group } = flags;
  if (whenRunning !== undefined && deduplicate === undefined) {
    throw new DulyError('INVALID_OPTION', '--when-running needs --deduplicate.');
  }
  if (maxDelay !== undefined && debounce === undefined) {
    throw new DulyError('INVALID_OPTION', '--max-delay needs --debounce.');
  }
  if (window !== undefined && (deduplicate ?? debounce) === undefined) {
    throw new DulyError('INVALID_OPTION', '--window needs --deduplicate or --debounce.');
  }
  if (debounce !== undefined && window === undefined) {
    throw new DulyError('INVALID_OPTION', '--debounce needs --window, such as --window 30s.');
  }
  const options = {
    ...optionsOf<EnqueueOptions>(OTHER_OPTIONS, flags),
    ...(deduplicate !== undefined && { deduplicate: { key: deduplicate, window, whenRunning } }),
    ...(debounce !== undefined && {
      debounce: { key: debounce, window: window as string, maxDelay },
    }),
  };
  if (group === undefined) return producer.enqueue(job, input, options);
  return (await producer.group(group)).add(job, input, options);
}
