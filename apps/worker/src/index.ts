export { runWorker, startMonitoring, workerCommand } from './command.ts';
export {
  type FileFlags,
  loadOptionsOf,
  type MetricsFlags,
  type MonitorFlags,
  type PlaceFlags,
  placeOf,
  repeated,
  type WorkerFlags,
  wholeNumber,
  withFileFlags,
  withMetricsFlags,
  withMonitorFlags,
  withPlaceFlags,
  withWorkerFlags,
} from './flags.ts';
export { stopSignals } from './stop-signals.ts';
