import { setMaxListeners } from 'node:events';
import { messageOf, show } from '@duly/errors';
import type { Logger } from '@duly/job';
import { alarm, callSafely } from '@duly/producer';
import type { Settings } from '../options.ts';
import type { Permits } from '../permits.ts';
import type { Worker, WorkerState } from '../worker-types.ts';

/** A worker's state, whether it is busy, and the hooks that tell of both. */
export class Lifecycle {
  state: WorkerState = 'starting';
  /** Is told of each change of state. */
  onChange: () => void = () => {};
  /** How often work has begun. */
  entries = 0;
  readonly #overdue = new AbortController();
  #underWay = 0;
  #busy = false;
  #whenQuiet: (() => void)[] = [];
  #callOffIdleStop: (() => void) | undefined;

  constructor(
    private readonly worker: Worker,
    private readonly settings: Settings,
    private readonly permits: Permits,
    private readonly logger: Logger,
  ) {
    setMaxListeners(0, this.#overdue.signal);
  }

  /** Aborted when the time for stopping has run out. */
  get overdue(): AbortSignal {
    return this.#overdue.signal;
  }

  get isQuiet(): boolean {
    return this.#underWay === 0;
  }

  runOutOfTime(): void {
    this.#overdue.abort();
  }

  moveTo(state: WorkerState): void {
    this.state = state;
    this.permits.hold('halt', state === 'halted');
    this.#watchIdleTime();
    this.onChange();
  }

  /** Work has begun that a stop must wait for. */
  enter(): void {
    this.#underWay++;
    this.entries++;
  }

  leave(): void {
    if (--this.#underWay > 0) return;
    for (const resolve of this.#whenQuiet.splice(0)) resolve();
    if (!this.#busy) return;
    this.#busy = false;
    this.#watchIdleTime();
    if (this.state !== 'stopping') this.tell('idle');
  }

  quiet(): Promise<void> {
    return new Promise((resolve) => (this.isQuiet ? resolve() : this.#whenQuiet.push(resolve)));
  }

  /** A handler is about to be called. */
  noteStart(): void {
    if (this.#busy) return;
    this.#busy = true;
    this.#watchIdleTime();
    this.tell('busy');
  }

  halt(error: unknown, job: string): void {
    const halts = this.state === 'running';
    const effect = halts ? ' This worker starts no more runs until recover() is called.' : '';
    this.logger.error(
      { err: error, job },
      `onError of job ${show(job)} threw: ${messageOf(error)}${effect}`,
    );
    if (!halts) return;
    this.moveTo('halted');
    this.tellOf('error', error);
    if (this.settings.once && this.state === 'halted') this.worker.stop();
  }

  recover(): void {
    if (this.state !== 'halted') return;
    this.moveTo('running');
    this.logger.info({}, 'The worker has recovered.');
    this.tell('recovery');
  }

  tell(name: 'busy' | 'idle' | 'recovery' | 'closing' | 'close'): Promise<void> | undefined {
    const { hooks } = this.settings;
    return (
      hooks[name] && callSafely(this.logger, `The ${name} hook`, () => hooks[name]?.(this.worker))
    );
  }

  tellOf(name: 'error' | 'crash', error: unknown): Promise<void> {
    const { hooks } = this.settings;
    return callSafely(this.logger, `The ${name} hook`, () => hooks[name]?.(error, this.worker));
  }

  #watchIdleTime(): void {
    const { stopWhenIdle } = this.settings;
    this.#callOffIdleStop?.();
    const isIdle = !this.#busy && (this.state === 'running' || this.state === 'halted');
    this.#callOffIdleStop =
      isIdle && stopWhenIdle !== undefined
        ? alarm(stopWhenIdle, () => this.worker.stop())
        : undefined;
  }
}
