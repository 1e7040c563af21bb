export { runWorker, startMonitoring, workerCommand } from './command.ts';
export {
  type FileFlags,
  loadOptionsOf,
  type MetricsFlags,
  type MonitorFlags,
  type RedisFlags,
  redisOptionsOf,
  repeated,
  type WorkerFlags,
  wholeNumber,
  withFileFlags,
  withMetricsFlags,
  withMonitorFlags,
  withRedisFlags,
  withWorkerFlags,
} from './flags.ts';
export { stopSignals } from './stop-signals.ts';
