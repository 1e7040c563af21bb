import {
  type MonitorFlags,
  type RedisFlags,
  redisOptionsOf,
  startMonitoring,
  stopSignals,
  withMonitorFlags,
  withRedisFlags,
} from '@duly/worker';
import { baseCommand } from '../define-command.ts';

export function tickerCommand() {
  const command = baseCommand(
    'ticker',
    'enqueue runs when schedules are due, for workers started with --no-ticker',
    'duly ticker --redis redis://localhost:6379',
  );
  withMonitorFlags(withRedisFlags(command));
  return command.action(async (flags: RedisFlags & MonitorFlags) => {
    const { createLogger } = await import('@duly/runtime');
    const { createProducer } = await import('@duly/producer');
    const logger = createLogger();
    const monitoring = await startMonitoring(flags, redisOptionsOf(flags), logger);
    const producer = createProducer({
      ...redisOptionsOf(flags),
      logger,
      monitor: monitoring.monitor,
    });
    const signals = stopSignals();
    try {
      await producer.start();
      monitoring.startAlerts();
      logger.info({}, 'The ticker has started.');
      await signals.first;
    } finally {
      await producer.close();
      await monitoring.stop();
    }
  });
}
