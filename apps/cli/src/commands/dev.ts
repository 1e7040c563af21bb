import { placeOf, runWorker, stopSignals, type WorkerFlags, withWorkerFlags } from '@duly/worker';
import type { Command } from 'commander';
import type { Cli } from '../cli.ts';
import { plainCommand } from '../define-command.ts';
import { EXIT } from '../exit-codes.ts';
import { type AddressFlags, addressOf, withAddressFlags } from './board.ts';

type Flags = WorkerFlags & AddressFlags;

/** Where the Redis of `duly dev` keeps its data, and so where other commands find it. */
const REDIS_DIR = '.duly/redis';

export function devCommand(cli: Cli) {
  const command = plainCommand(
    'dev [file]',
    'run Redis, a worker and the board, and reload the file when it changes',
    'duly dev my.crontab',
  );
  withAddressFlags(command);
  return withWorkerFlags(command, '3s').action(async (file: string | undefined, flags: Flags) => {
    const stops: (() => Promise<void>)[] = [];
    try {
      const prepare = () => startRedisAndBoard(cli, flags, stops);
      if (file === undefined) await serveWithoutWorker(cli, prepare, !flags.redis);
      else cli.exitCode = await runWorker(file, flags, { watch: true, prepare });
    } finally {
      // The worker has needed Redis until now.
      while (stops.length > 0) await stops.pop()?.();
    }
  });
}

/** For a program that starts its own worker. */
async function serveWithoutWorker(
  { terminal }: Cli,
  prepare: () => Promise<string>,
  isOwn: boolean,
) {
  const { first } = stopSignals();
  const url = await prepare();
  // An address that the user gave may hold a password, and they have it already.
  const hint = isOwn ? ` Start your program with REDIS_URL=${url}` : '';
  terminal.note(`No file was named, so no worker runs.${hint}`);
  await first;
}

async function startRedisAndBoard(cli: Cli, flags: Flags, stops: (() => Promise<void>)[]) {
  const { terminal } = cli;
  const address = await addressOf(flags);
  const { provideRedis } = await import('@duly/local-redis');
  const env = { ...process.env, REDIS_URL: flags.redis };
  const redis = await provideRedis({ dir: REDIS_DIR, env, log: (line) => terminal.note(line) });
  stops.push(redis.stop);
  redis.ended?.then(() => {
    if (stops.length === 0) return;
    terminal.note('error: Redis has ended, so everything else stops too.');
    process.exit(EXIT.redis);
  });

  const { startBoard } = await import('@duly/board');
  const board = await startBoard({ ...placeOf(flags), ...address, redis: redis.url });
  stops.push(board.stop);
  terminal.note(`Board: ${board.url}`);
  return redis.url;
}

/** With no Redis named, a command uses that of a `duly dev` that runs in the current folder. */
export async function joinDevRedis(cli: Cli, command: Command): Promise<void> {
  const needsRedis = command.options.some((option) => option.long === '--redis');
  if (!needsRedis || command.name() === 'dev' || command.opts().redis) return;
  const url = await (await import('@duly/local-redis')).runningRedisUrl(REDIS_DIR);
  if (!url) return;
  command.setOptionValue('redis', url);
  cli.terminal.note(`Redis: ${url}, from the duly dev that runs in this folder`);
}
