import { messageOf } from '@duly/errors';
import {
  type Declaration,
  declare,
  isReported,
  type ParsedSchedule,
  reboot,
  retire,
  startTicker,
  type Ticker,
  tickOnce,
} from '@duly/producer';
import type { Signal } from '@duly/store';
import { unlessAborted, within } from '../bounded.ts';
import { Intake } from '../intake.ts';
import { reportSlot } from '../on-error.ts';
import type { Runtime } from '../runtime.ts';
import { Presence } from './presence.ts';

/** After the time for stopping has run out, this long is left to file the interrupted runs. */
const FILING_MS = 3000;
/** Steps of stopping that only save the other workers a wait get this long. */
const COURTESY_MS = 1500;

/** Everything that a worker has running, in the order of its start and of its stop. */
export class Service {
  readonly #intakes = new Map<string, Intake>();
  #presence: Presence | undefined;
  #ticker: Ticker | undefined;

  constructor(private readonly runtime: Runtime) {}

  async start(schedules: ParsedSchedule[] | undefined, crash: (error: unknown) => void) {
    const { core, settings, locks, lifecycle, id } = this.runtime;
    const startedAt = (await core.store.freshClock()).now();
    const declaration: Declaration | undefined =
      schedules && core.scheduling ? { schedules, source: settings.source, startedAt } : undefined;
    const queues = settings.queues ?? [
      ...[...settings.jobs.values()].map(({ policy }) => policy.queue),
      ...(schedules ?? []).flatMap(({ definition: { job, queue } }) =>
        queue !== undefined && settings.jobs.has(job) ? [queue] : [],
      ),
    ];

    await core.store.signals.subscribe('signals', (signal) => this.#hear(signal));
    this.#presence = new Presence(
      this.runtime,
      [...new Set(queues)],
      declaration,
      startedAt,
      crash,
    );
    await this.#presence.join();
    if (declaration) {
      await declare(core, declaration);
      if (settings.reboot) await reboot(core, declaration, id);
      if (declaration.source !== undefined) await retire(core);
    }
    if (!core.scheduling) core.logger.warn({}, 'Scheduling is off, so this worker does no slots.');
    else if (settings.ticker && settings.once) await tickOnce(core);
    else if (settings.ticker) this.#ticker = await startTicker(core);

    if (lifecycle.state !== 'starting') return;
    lifecycle.moveTo('running');
    for (const queue of new Set(queues)) {
      this.#intakes.set(queue, new Intake(this.runtime, locks.serve(queue)));
    }
    const { jobs, concurrency } = settings;
    const about = { worker: id, jobs: jobs.size, queues: [...this.#intakes.keys()], concurrency };
    core.logger.info({ ...about, redis: core.store.address }, 'The worker is ready.');
  }

  /** Resolves once no run is under way, and no queue has another. */
  async drained(): Promise<void> {
    const { core, lifecycle } = this.runtime;
    while (lifecycle.state === 'running') {
      await lifecycle.quiet();
      await core.ledger.idle();
      const { entries } = lifecycle;
      await Promise.all([...this.#intakes.values()].map((intake) => intake.look()));
      if (lifecycle.isQuiet && lifecycle.entries === entries) return;
    }
  }

  /** Nothing here waits for Redis without a bound. */
  async stop(): Promise<void> {
    const { core, permits, lifecycle, locks } = this.runtime;
    const intakes = [...this.#intakes.values()];
    const courtesy = (work: Promise<unknown>) =>
      within(core.store.connected() ? COURTESY_MS : 0, work);
    permits.close();
    const taking = Promise.all([this.#ticker?.stop(), ...intakes.map((intake) => intake.stop())]);
    const closing = Promise.resolve(lifecycle.tell('closing'));
    const drained = courtesy(taking)
      .then(() => courtesy(Promise.all(intakes.map((intake) => intake.passOn()))))
      .then(() => Promise.all([lifecycle.quiet(), unlessAborted(lifecycle.overdue, closing)]));
    if (!(await unlessAborted(lifecycle.overdue, drained))) await within(FILING_MS, drained);

    const presence = this.#presence;
    if (presence) await courtesy(presence.stop().then(() => presence.leave()));
    await courtesy(core.ledger.idle());
    await within(COURTESY_MS, Promise.all([core.close(), locks.close()]));
  }

  #hear(signal: Signal): void {
    const { runtime } = this;
    const { core, locks, lifecycle } = runtime;
    if (signal.kind === 'cancel') locks.cancel(signal.runId, signal.reason);
    if (signal.kind === 'look' && signal.from !== runtime.id)
      this.#intakes.get(signal.queue)?.wake();
    if (signal.kind === 'limits') runtime.limits = signal.limits;
    if (signal.kind === 'beat') this.#presence?.wake();
    if (signal.kind === 'listen') core.events.wanted();
    if (signal.kind !== 'missed' || lifecycle.state === 'stopping') return;
    lifecycle.enter();
    reportSlot(runtime, signal)
      .catch((error) => isReported(error) || core.logger.warn({}, messageOf(error)))
      .finally(() => lifecycle.leave());
  }
}
