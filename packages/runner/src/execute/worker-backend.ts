import { type DulyEvent, type EnqueueRequest, enqueue, valuesOf } from '@duly/engine';
import type { Values } from '@duly/job';
import type { LogLevel } from '@duly/runtime';
import type { Mutation } from '@duly/scheduling';
import type { HeldRun } from '../fetch/held-run.ts';
import type { WorkerParts } from '../worker-parts.ts';
import type { ContextBackend } from './context.ts';
import { StoredLog } from './stored-log.ts';

/** Connects a handler's context to the worker and to Redis. */
export class WorkerBackend implements ContextBackend {
  /** Created when the handler logs its first line. */
  storedLog: StoredLog | undefined;

  constructor(
    private readonly parts: WorkerParts,
    private readonly held: HeldRun,
  ) {}

  get shared(): unknown {
    return this.parts.settings.shared;
  }

  get rules() {
    return this.parts.engine.rules;
  }

  get signal(): AbortSignal {
    return this.held.signal;
  }

  get values(): Values {
    return valuesOf(this.parts.engine.store.values);
  }

  now(): number {
    return this.parts.engine.store.clock.now();
  }

  emit(event: DulyEvent): void {
    this.parts.engine.events.emit(event);
  }

  log(level: LogLevel, fields: object, message: string): void {
    const { run, delivery } = this.held;
    const runFields = { job: run.job, runId: run.runId, scheduleId: run.data.scheduleId };
    this.parts.engine.logger[level]({ ...fields, ...runFields }, message);
    this.storedLog ??= new StoredLog((line) => delivery.log(line));
    this.storedLog.add(this.now(), level, fields, message);
  }

  progress(value: number | object): Promise<void> {
    return this.held.delivery.progress(value);
  }

  enqueue(request: EnqueueRequest): Promise<{ id: string }> {
    return enqueue(this.parts.engine, request, { parentId: this.held.run.runId });
  }

  changeSchedule(id: string, mutation: Mutation<void>): Promise<unknown> {
    return this.parts.engine.repository.updateAndWait(id, mutation);
  }
}
