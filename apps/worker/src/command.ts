import { DulyError } from '@duly/errors';
import type { Logger } from '@duly/job';
import { Command } from 'commander';
import {
  FILE_HELP,
  type MonitorFlags,
  type PlaceFlags,
  type WorkerFlags,
  withWorkerFlags,
} from './flags.ts';
import type { RunOptions } from './run-worker.ts';

/** The worker process's command line. With `defaultFile`, the file may be left out. */
export function workerCommand(defaultFile?: string): Command {
  const command = new Command('worker')
    .summary("set a file's schedules and do its jobs")
    .description(
      "Sets a file's schedules and does its jobs, until SIGTERM or SIGINT. SIGHUP reloads the file.",
    )
    .argument(defaultFile ? '[file]' : '<file>', FILE_HELP, defaultFile)
    .option('--once', 'do what is due now, and then exit')
    .addHelpText('after', '\nExample:\n  duly worker jobs.yaml --concurrency 4');
  return withWorkerFlags(command, '30s').action(async (file: string, flags: WorkerFlags) => {
    try {
      // The jobs' own connections and timers must not keep a stopped worker alive.
      process.exit(await runWorker(file, flags));
    } catch (error) {
      if (!(error instanceof DulyError)) throw error;
      command.error(`error: ${error.message}`, { code: error.code });
    }
  });
}

/** Loads the code for metrics and alerts, which most commands do without. */
export async function startMonitoring(flags: MonitorFlags, place: PlaceFlags, logger: Logger) {
  return (await import('./monitoring.ts')).startMonitoring(flags, place, logger);
}

/** Does a file's jobs until a signal comes, and gives the exit code. Only this loads Redis's code. */
export async function runWorker(file: string, flags: WorkerFlags, options?: RunOptions) {
  return (await import('./run-worker.ts')).runUntilStopped(file, flags, options);
}
