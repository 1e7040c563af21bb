import {
  checkRunId,
  hasEnded,
  queuePaused,
  type RunRecord,
  readReason,
  recordOfRun,
  runNotFound,
  whyUnserved,
} from '@duly/engine';
import { cancelScheduledRun, type MissedSlot, type QueuedRun, reasons } from '@duly/scheduling';
import type { MemoryLimits } from './memory-limits.ts';
import type { MemoryQueue } from './memory-queue.ts';
import type { MemoryRepository } from './memory-repository.ts';
import type { Simulation } from './simulation-types.ts';

interface RunHooks {
  now(): number;
  stop(run: QueuedRun, reason: string): void;
}

/** Describes and cancels a simulation's runs. It gives the reasons that a producer gives. */
export class SimulatedRuns {
  constructor(
    private readonly queue: MemoryQueue,
    private readonly repository: MemoryRepository,
    private readonly limits: MemoryLimits,
    private readonly jobs: string[],
    private readonly hooks: RunHooks,
  ) {}

  readonly recordOf = (run: QueuedRun): RunRecord =>
    this.#explain(recordOfRun(run, this.hooks.now()), run);

  readonly history = (id: string): RunRecord[] =>
    this.repository.history(id).map((record) => {
      const run = this.queue.runs.get(record.runId ?? '');
      return run ? this.#explain(record, run) : record;
    });

  readonly cancel: Simulation['cancel'] = async (runId, options) => {
    const reason = readReason(options);
    const run = this.queue.runs.get(checkRunId(runId));
    if (!run) throw runNotFound(runId);
    if (hasEnded(this.recordOf(run))) return this.recordOf(run);
    const { scheduleId } = run.data;
    if (scheduleId !== undefined)
      this.repository.update(scheduleId, (working) => cancelScheduledRun(working, runId, reason));
    if (this.queue.runs.has(runId) && !run.finishedAt) this.hooks.stop(run, reason);
    // A schedule keeps the record of a run that it cancels before its start, and removes the run.
    const record = this.recordOf(run);
    return run.state === 'active' ? record : { ...record, status: 'cancelled', reason };
  };

  /** `wasUp` says whether the worker has been running since the slot came due. */
  whyMissed({ job, queue }: MissedSlot, runId: string | undefined, wasUp: boolean): string {
    const { limits } = this;
    if (limits.isPaused(queue)) return queuePaused(queue, 'past');
    const run = this.queue.runs.get(runId ?? '');
    return (
      whyUnserved(wasUp ? this.#workersOf(queue) : [], job, queue, 'past') ??
      (run && limits.whySuspended(run)) ??
      limits.whyThrottled(queue) ??
      reasons.workersBusy
    );
  }

  #explain(record: RunRecord, run: QueuedRun): RunRecord {
    if (hasEnded(record) || record.status === 'running') return record;
    const { limits } = this;
    const { job, queue } = run;
    const reason =
      record.reason ??
      limits.whySuspended(run) ??
      limits.whyPaused(job, queue) ??
      whyUnserved(this.#workersOf(queue), job, queue) ??
      (record.status === 'waiting' ? limits.whyThrottled(queue) : undefined);
    return reason === undefined ? record : { ...record, reason };
  }

  /** The one worker serves every queue. */
  #workersOf(queue: string) {
    return [{ jobs: this.jobs, queues: [queue], state: 'running' }];
  }
}
