import { constants } from 'node:os';
import { loadJobsFile } from '@duly/config';
import { createLogger } from '@duly/producer';
import { parseDuration } from '@duly/schedule';
import { FileWorker } from './file-worker.ts';
import { loadOptionsOf, placeOf, type WorkerFlags } from './flags.ts';
import { startMonitoring } from './monitoring.ts';
import { stopSignals } from './stop-signals.ts';
import { watchFiles } from './watch-files.ts';

export interface RunOptions {
  /** Reloads when the file changes, and not on SIGHUP. Default false. */
  watch?: boolean;
  /** Is called once the file has proved good. The worker then uses the Redis that it gives. */
  prepare?: () => Promise<string>;
}

/** Runs a worker until a signal stops it. The exit code is 0, but for a crash or a second signal. */
export async function runUntilStopped(
  path: string,
  flags: WorkerFlags,
  { watch = false, prepare }: RunOptions = {},
): Promise<number> {
  const drain = parseDuration(flags.drain, '--drain');
  const logger = createLogger();
  // Jobs go on when whatever reads the log has gone.
  process.stdout.on('error', () => {});

  let worker: FileWorker | undefined;
  let stale = false;
  const reload = () => {
    stale = true;
    worker?.reload(() => load(true));
  };
  const watcher = watch ? watchFiles(reload) : undefined;
  const load = (fresh: boolean) =>
    loadJobsFile(path, { ...loadOptionsOf(flags), fresh, onFile: watcher?.add });
  if (!watch) process.on('SIGHUP', reload);

  const file = await load(watch);
  const place = { ...placeOf(flags), ...(prepare && { redis: await prepare() }) };
  const { concurrency, queue: queues, ticker, once } = flags;
  // After the file, which may register an OpenTelemetry SDK.
  const monitoring = await startMonitoring(flags, place, logger);
  const { monitor } = monitoring;
  // Listening first, because a worker may take a run before it reports that it is ready.
  const signals = stopSignals();
  try {
    worker = new FileWorker({ ...place, concurrency, queues, ticker, once, monitor }, logger);
    const started = worker.start(file);
    if (stale) reload();
    await started;
    monitoring.startAlerts();

    const signal = await Promise.race([signals.first, worker.ended]);
    watcher?.close();
    if (signal === 'done' || signal === 'crashed') return signal === 'done' ? 0 : 1;
    logger.info({ signal }, 'Finishing the runs under way. A second signal stops them at once.');
    const second = await Promise.race([worker.stop(drain), signals.second]);
    if (!second) return 0;

    await worker.stop(0);
    return 128 + constants.signals[second];
  } finally {
    await Promise.race([monitoring.stop(), signals.second]);
  }
}
