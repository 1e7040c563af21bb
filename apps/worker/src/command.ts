import { DulyError } from '@duly/errors';
import type { Logger } from '@duly/runtime';
import { Command } from 'commander';
import { exitAfterOutput } from './exit.ts';
import {
  FILE_HELP,
  type MonitorFlags,
  type RedisFlags,
  type WorkerFlags,
  withWorkerFlags,
} from './flags.ts';
import type { RunOptions } from './run-worker.ts';

/** Defines the `worker` command. With `defaultFile`, its file argument is optional. */
export function workerCommand(defaultFile?: string): Command {
  const command = new Command('worker')
    .summary("set a file's schedules and run its jobs")
    .description(
      "Sets a file's schedules and runs its jobs, until SIGTERM or SIGINT. SIGHUP reloads the file.",
    )
    .argument(defaultFile ? '[file]' : '<file>', FILE_HELP, defaultFile)
    .option('--once', 'run what is due now, and then exit')
    .addHelpText('after', '\nExample:\n  duly worker jobs.yaml --concurrency 4');
  return withWorkerFlags(command, '30s').action(async (file: string, flags: WorkerFlags) => {
    try {
      await exitAfterOutput(await runWorker(file, flags));
    } catch (error) {
      if (!(error instanceof DulyError)) throw error;
      command.error(`error: ${error.message}`, { code: error.code });
    }
  });
}

/** Imports the code for metrics and alerts lazily, because most commands do not need it. */
export async function startMonitoring(flags: MonitorFlags, redis: RedisFlags, logger: Logger) {
  return (await import('./monitoring.ts')).startMonitoring(flags, redis, logger);
}

/** Runs a file's jobs until stopped, and returns the exit code. Redis's code is imported lazily. */
export async function runWorker(file: string, flags: WorkerFlags, options?: RunOptions) {
  return (await import('./run-worker.ts')).runUntilStopped(file, flags, options);
}
