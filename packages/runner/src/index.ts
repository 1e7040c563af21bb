export type { Keep, WorkerOptions } from './options.ts';
export { startWorker } from './worker.ts';
export type { StopOptions, Worker, WorkerHooks, WorkerState } from './worker-types.ts';
