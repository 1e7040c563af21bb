import { didYouMean, show } from '@duly/errors';
import type { QueueRecord } from '@duly/producer';
import type { Command } from 'commander';
import type { Cli } from '../cli.ts';
import { baseCommand, commandGroup, redisCommand } from '../define-command.ts';
import { exactlyOne, pick } from '../flag-values.ts';
import { limitsText, withLimitFlags } from '../limit-flags.ts';
import { type PageFlags, printList, withPageFlags } from '../pagination.ts';
import { statusCell } from '../text/table.ts';

type Limits = NonNullable<QueueRecord['limits']>;

export function queuesCommand(cli: Cli) {
  return commandGroup(baseCommand('queues', 'list, pause and limit queues', 'duly queues list'), [
    list(cli),
    pauseOrResume(cli, 'pause', 'start no more runs; runs in progress finish'),
    pauseOrResume(cli, 'resume', 'resume a paused queue'),
    getLimits(cli),
    setLimits(cli),
  ]);
}

function list(cli: Cli) {
  const command = redisCommand('list', 'list queues, with their counts', 'duly queues list');
  return withPageFlags(command).action(async (flags: PageFlags) =>
    printList(cli, flags, 'queues', (await cli.producer()).queues.list, {
      NAME: ({ name }) => name,
      STATE: ({ paused }) => statusCell(paused ? 'paused' : 'active'),
      WORKERS: ({ workers }) => workers,
      WAITING: ({ counts }) => counts.waiting,
      DELAYED: ({ counts }) => counts.delayed,
      RUNNING: ({ counts }) => counts.running,
      COMPLETED: ({ counts }) => counts.completed,
      FAILED: ({ counts }) => counts.failed,
      LIMITS: ({ limits }) => limits && limitsText(limits),
    }),
  );
}

function pauseOrResume(cli: Cli, call: 'pause' | 'resume', summary: string) {
  return redisCommand(`${call} <name>`, summary, `duly queues ${call} default`).action(
    async (name: string) => {
      await warnIfNew(cli, name);
      await (await cli.producer()).queues[call](name);
      const paused = call === 'pause';
      await cli.print({ name, paused }, () => `The queue ${show(name)} is ${call}d.`);
    },
  );
}

function getLimits(cli: Cli) {
  const command = redisCommand('get-limits [name]', 'show limits', 'duly queues get-limits mail');
  return withScopeFlag(command).action(async (name: string | undefined, { all }: { all?: true }) =>
    printLimits(cli, scopeOf(name, all)),
  );
}

function setLimits(cli: Cli) {
  const command = redisCommand(
    'set-limits [name]',
    'replace the limits, which apply across all workers',
    'duly queues set-limits mail --concurrency 2 --rate 100/1m',
    'duly queues set-limits mail --none',
  );
  return withLimitFlags(withScopeFlag(command))
    .option('--when-full <policy>', 'wait (default) or skip')
    .option('--none', 'remove the limits')
    .action(async (name: string | undefined, flags: Limits & { all?: true; none?: true }) => {
      const scope = scopeOf(name, flags.all);
      exactlyOne({ '--concurrency/--rate': flags.concurrency ?? flags.rate, '--none': flags.none });
      if (name !== undefined) await warnIfNew(cli, name);
      const { queues } = await cli.producer();
      await queues.setLimits(scope, pick(flags, 'concurrency', 'rate', 'whenFull'));
      await printLimits(cli, scope);
    });
}

function withScopeFlag(command: Command): Command {
  return command.option('--all', 'use the limits that all queues share');
}

function scopeOf(name: string | undefined, all: true | undefined) {
  exactlyOne({ "a queue's name": name, '--all': all });
  return name ?? { all: true as const };
}

async function printLimits(cli: Cli, scope: ReturnType<typeof scopeOf>): Promise<void> {
  const limits = await (await cli.producer()).queues.getLimits(scope);
  await cli.print(limits ?? {}, () => (limits ? limitsText(limits) : 'No limits.'));
}

/** Using a queue creates it, so a mistyped name would otherwise seem to work. */
async function warnIfNew(cli: Cli, name: string): Promise<void> {
  const names = await (await cli.connect()).store.queues.names();
  if (names.includes(name)) return;
  cli.warn(`Nothing has used the queue ${show(name)} so far.${didYouMean(name, names)}`);
}
