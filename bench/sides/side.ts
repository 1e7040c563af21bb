export const CONCURRENCY = 100;

/** Duly or plain BullMQ, behind one face, so that both get the very same work. */
export interface Side {
  /** Sets schedules with these ids, as fast as the side can. */
  schedule(
    ids: string[],
    ruleOf: (index: number) => { cron: string } | { every: number },
  ): Promise<void>;
  unschedule(id: string): Promise<void>;
  enqueueMany(count: number): Promise<void>;
  enqueueDelayed(delay: number): Promise<void>;
  /** `started` is the handler's first line, and `finished` follows the storing of its outcome. */
  work(handlers: Handlers): Promise<void>;
  /** How many runs the side's own records hold as succeeded. */
  succeeded(): Promise<number>;
  close(): Promise<void>;
}

export interface Handlers {
  started(runId: string, dueAt: number): unknown;
  finished?(): void;
}

export const INPUT = { team: 'ops' };
