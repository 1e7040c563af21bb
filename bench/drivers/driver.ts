export const CONCURRENCY = 100;

/** One interface over Duly and plain BullMQ, so that both run exactly the same workloads. */
export interface Driver {
  /** Registers schedules with these ids, as fast as the library allows. */
  schedule(
    ids: string[],
    ruleOf: (index: number) => { cron: string } | { every: number },
  ): Promise<void>;
  unschedule(id: string): Promise<void>;
  enqueueMany(count: number): Promise<void>;
  enqueueDelayed(delay: number): Promise<void>;
  /**
   * Starts a worker. Its handler calls `started`, and `finished` is called once the outcome is
   * stored.
   */
  work(handlers: Handlers): Promise<void>;
  /** The number of runs that Redis has stored as succeeded. */
  succeeded(): Promise<number>;
  close(): Promise<void>;
}

export interface Handlers {
  started(runId: string, dueAt: number): unknown;
  finished?(): void;
}

export const INPUT = { team: 'ops' };
