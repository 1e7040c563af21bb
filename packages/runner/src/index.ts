// For `duly/testing`, which does runs without Redis.
export { aboutRun, attemptEvent, endEvent } from './announce.ts';
export { Context, factsOf, type Surroundings } from './attempt/context.ts';
export { invoke } from './attempt/invoke.ts';
export {
  type Abort,
  failForGood,
  type Judgement,
  judge,
  type Settled,
  timedOut,
} from './attempt/judge.ts';
export type { Start } from './books/books.ts';
export { within } from './bounded.ts';
export { type JobSet, type LoadedJob, loadJobs } from './jobs.ts';
export type { Keep, WorkerOptions } from './options.ts';
export { startWorker } from './worker.ts';
export type { StopOptions, Worker, WorkerHooks, WorkerState } from './worker-types.ts';
