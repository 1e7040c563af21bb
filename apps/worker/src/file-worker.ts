import type { JobsFile } from '@duly/config';
import { messageOf } from '@duly/errors';
import type { Logger } from '@duly/job';
import { startWorker, type Worker, type WorkerOptions } from '@duly/runner';

type WorkerSettings = Pick<
  WorkerOptions,
  'redis' | 'prefix' | 'concurrency' | 'queues' | 'ticker' | 'once' | 'monitor'
>;

/** A reload is no reason to cut a run short, however long it takes. */
const RELOAD_DRAIN = '365d';
const MAX_NAMED = 20;

/** Does a file's jobs through any number of reloads, with a new worker for each reading. */
export class FileWorker {
  /** Resolves when the current worker has stopped, which it may do unasked. */
  readonly ended: Promise<'done' | 'crashed'>;
  #end: (how: 'done' | 'crashed') => void = () => {};
  readonly #settings: WorkerSettings;
  readonly #logger: Logger;
  /** The current worker, and earlier ones that still have runs under way. */
  readonly #workers = new Set<Worker>();
  #current: { worker: Worker; file: JobsFile } | undefined;
  #changes: Promise<unknown> = Promise.resolve();
  #reloadWaits = false;
  #stopping = false;

  constructor(settings: WorkerSettings, logger: Logger) {
    this.#settings = settings;
    this.#logger = logger;
    this.ended = new Promise((resolve) => {
      this.#end = resolve;
    });
  }

  start(file: JobsFile): Promise<void> {
    const started = this.#adopt(file);
    this.#changes = started.catch(() => {});
    return started;
  }

  /** Whatever goes wrong is logged, and the old jobs go on. Requests that pile up count as one. */
  reload(load: () => Promise<JobsFile>): void {
    if (this.#reloadWaits) return;
    this.#reloadWaits = true;
    this.#changes = this.#changes.then(async () => {
      this.#reloadWaits = false;
      if (this.#stopping || !this.#current) return;
      try {
        const file = await load();
        if (!this.#stopping) await this.#adopt(file);
      } catch (error) {
        this.#logger.error(
          {},
          `The file was not reloaded, so the old jobs go on. ${messageOf(error)}`,
        );
      }
    });
  }

  /** Safe to repeat, with a shorter timeout. */
  async stop(timeout: number): Promise<void> {
    this.#stopping = true;
    const stopAll = () => Promise.all([...this.#workers].map((worker) => worker.stop({ timeout })));
    await Promise.all([stopAll(), this.#changes.then(stopAll)]);
  }

  async #adopt(file: JobsFile): Promise<void> {
    const { jobs, schedules, source, rules, hostTimezone } = file;
    const logger = this.#logger;
    const old = this.#current;
    for (const warning of file.warnings) logger.warn({}, warning);
    if (hostTimezone) {
      logger.info({}, `Entries with no CRON_TZ are in this host's zone, ${hostTimezone}.`);
    }
    const options = { ...this.#settings, jobs, schedules, source, rules, logger, reboot: !old };
    let how: 'done' | 'crashed' = 'done';
    const crash = () => {
      how = 'crashed';
    };
    const worker = await startWorker({ ...options, hooks: { crash } });
    worker.stopped.then(() => this.#current?.worker === worker && this.#end(how));
    this.#workers.add(worker);
    this.#current = { worker, file };
    const counts = { jobs: jobs.length, schedules: schedules.length };
    logger.info(counts, `${old ? 'Reloaded' : 'Loaded'} ${source}.`);
    if (!old) return;

    this.#warnOfRemoved(old.file, file);
    if (this.#stopping) return;
    old.worker
      .stop({ timeout: RELOAD_DRAIN })
      .catch((error) => logger.error({}, `The old worker did not stop well: ${messageOf(error)}`))
      .finally(() => this.#workers.delete(old.worker));
  }

  /** A file that was cut off between two entries is still valid. */
  #warnOfRemoved(old: JobsFile, file: JobsFile): void {
    const kept = new Set(file.schedules.map(({ id }) => id));
    const gone = old.schedules.map(({ id }) => id).filter((id) => !kept.has(id));
    if (gone.length === 0) return;
    this.#logger.warn(
      { scheduleIds: gone.slice(0, MAX_NAMED) },
      `The file has lost ${gone.length} of its schedules. Each is removed once no worker declares it.`,
    );
  }
}
