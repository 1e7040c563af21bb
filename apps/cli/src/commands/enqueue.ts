import { DulyError } from '@duly/errors';
import type { Producer, Run, RunList } from '@duly/producer';
import { Option } from 'commander';
import type { Cli } from '../cli.ts';
import { redisCommand } from '../define-command.ts';
import {
  exactlyOne,
  type InputFlags,
  inputOf,
  integer,
  pick,
  withInputFlags,
} from '../flag-values.ts';
import { checkWait, printStarted, type WaitFlags, withWaitFlags } from './runs/wait.ts';

interface Flags extends InputFlags, WaitFlags {
  delay?: string;
  at?: string;
  id?: string;
  queue?: string;
  priority?: number;
  startWithin?: string;
  deduplicate?: string;
  debounce?: string;
  window?: string;
  group?: string;
  many?: string;
}

const OPTIONS = ['delay', 'at', 'id', 'queue', 'priority', 'startWithin'] as const;
const FOR_ONE_RUN = [
  ...OPTIONS,
  'input',
  'inputFile',
  'deduplicate',
  'debounce',
  'window',
  'group',
];

export function enqueueCommand(cli: Cli) {
  const many = 'a JSON list of { job, input, … } in place of one run, or - for stdin';
  const command = redisCommand(
    'enqueue [job]',
    'add a run of a job, and print its id',
    `duly enqueue report --input '{"team":"ops"}' --delay 10m`,
    'duly enqueue backup --wait --timeout 1h',
  );
  withWaitFlags(withInputFlags(command))
    .option('--delay <duration>', 'start no sooner than this long from now')
    .option('--at <time>', 'start no sooner than this; UTC unless it has an offset')
    .option('--id <id>', "the run's id, which makes the command safe to repeat")
    .option('--queue <name>', "default: the job's")
    .option('--priority <number>', 'a higher one goes first', integer)
    .option('--start-within <duration>', 'record it as missed if it is later than this')
    .option('--deduplicate <key>', 'add nothing while a run with this key has not ended')
    .option('--debounce <key>', 'wait for --window, and replace a waiting run with this key')
    .option('--window <duration>', 'how long the key of --deduplicate or --debounce holds')
    .option('--group <id>', 'add it to this group')
    .addOption(new Option('--many <file>', many).conflicts(FOR_ONE_RUN));
  return command.action(async (job: string | undefined, flags: Flags) => {
    exactlyOne({ "a job's name": job, '--many': flags.many });
    checkWait(flags);
    const producer = await cli.producer();
    if (job !== undefined) {
      const run = await enqueueOne(producer, job, await inputOf(cli, flags), flags);
      return printStarted(cli, run, flags);
    }
    const list = (await cli.readJson(flags.many ?? '-')) as RunList<string[]>;
    const runs = await cli.terminal.progress('Adding runs', () => producer.enqueueMany(list));
    await printStarted(cli, runs, flags);
  });
}

async function enqueueOne(
  producer: Producer,
  job: string,
  input: unknown,
  flags: Flags,
): Promise<Run> {
  const { deduplicate, debounce, window, group } = flags;
  if (window !== undefined && (deduplicate ?? debounce) === undefined) {
    throw new DulyError('INVALID_OPTION', '--window needs --deduplicate or --debounce.');
  }
  if (debounce !== undefined && window === undefined) {
    throw new DulyError('INVALID_OPTION', '--debounce needs --window, such as --window 30s.');
  }
  const options = {
    ...pick(flags, ...OPTIONS),
    ...(deduplicate !== undefined && { deduplicate: { key: deduplicate, window } }),
    ...(debounce !== undefined && { debounce: { key: debounce, window: window as string } }),
  };
  if (group === undefined) return producer.enqueue(job, input, options);
  return (await producer.group(group)).add(job, input, options);
}
