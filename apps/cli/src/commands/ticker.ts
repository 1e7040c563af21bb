import {
  type MonitorFlags,
  type PlaceFlags,
  placeOf,
  startMonitoring,
  stopSignals,
  withMonitorFlags,
  withPlaceFlags,
} from '@duly/worker';
import { plainCommand } from '../define-command.ts';

export function tickerCommand() {
  const command = plainCommand(
    'ticker',
    'turn slots into runs, for workers with --no-ticker',
    'duly ticker --redis redis://localhost:6379',
  );
  withMonitorFlags(withPlaceFlags(command));
  return command.action(async (flags: PlaceFlags & MonitorFlags) => {
    const { createLogger, createProducer } = await import('@duly/producer');
    const logger = createLogger();
    const monitoring = await startMonitoring(flags, placeOf(flags), logger);
    const producer = createProducer({ ...placeOf(flags), logger, monitor: monitoring.monitor });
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
