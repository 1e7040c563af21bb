import type { LogLevel, Values } from '@duly/job';
import { type DulyEvent, type decide, enqueue, type Request, valuesOf } from '@duly/producer';
import type { HeldRun } from '../held-run.ts';
import type { Runtime } from '../runtime.ts';
import type { Surroundings } from './context.ts';
import { StoredLog } from './stored-log.ts';

/** What a handler reaches through its context, on a worker. */
export class LiveSurroundings implements Surroundings {
  /** Made by the first line. */
  storedLog: StoredLog | undefined;

  constructor(
    private readonly runtime: Runtime,
    private readonly held: HeldRun,
  ) {}

  get shared(): unknown {
    return this.runtime.settings.shared;
  }

  get rules() {
    return this.runtime.core.rules;
  }

  get signal(): AbortSignal {
    return this.held.signal;
  }

  get values(): Values {
    return valuesOf(this.runtime.core.store.values);
  }

  now(): number {
    return this.runtime.core.store.clock.now();
  }

  emit(event: DulyEvent): void {
    this.runtime.core.events.emit(event);
  }

  log(level: LogLevel, fields: object, message: string): void {
    const { run, delivery } = this.held;
    const { job, runId, data } = run;
    this.runtime.core.logger[level](
      { ...fields, job, runId, scheduleId: data.scheduleId },
      message,
    );
    this.storedLog ??= new StoredLog((line) => delivery.log(line));
    this.storedLog.add(this.now(), level, fields, message);
  }

  progress(value: number | object): Promise<void> {
    return this.held.delivery.progress(value);
  }

  enqueue(request: Request): Promise<{ id: string }> {
    return enqueue(this.runtime.core, request, { parentId: this.held.run.runId });
  }

  changeSchedule(id: string, step: decide.Step<void>): Promise<unknown> {
    return this.runtime.core.ledger.callOne(id, step);
  }
}
