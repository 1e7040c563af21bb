export {
  type Keep,
  type StopOptions,
  startWorker,
  type Worker,
  type WorkerHooks,
  type WorkerOptions,
  type WorkerState,
} from '@duly/runner';
