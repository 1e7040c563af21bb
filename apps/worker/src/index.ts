export { runWorker, workerCommand } from './command.ts';
export {
  FILE_HELP,
  type FileFlags,
  loadOptionsOf,
  type PlaceFlags,
  placeOf,
  repeated,
  type WorkerFlags,
  wholeNumber,
  withFileFlags,
  withPlaceFlags,
  withWorkerFlags,
} from './flags.ts';
export { stopSignals } from './stop-signals.ts';
