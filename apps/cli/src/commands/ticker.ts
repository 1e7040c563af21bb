import { type PlaceFlags, placeOf, stopSignals, withPlaceFlags } from '@duly/worker';
import { plainCommand } from '../define-command.ts';

export function tickerCommand() {
  const command = plainCommand(
    'ticker',
    'turn slots into runs, for workers with --no-ticker',
    'duly ticker --redis redis://localhost:6379',
  );
  return withPlaceFlags(command).action(async (flags: PlaceFlags) => {
    const { createLogger, createProducer } = await import('@duly/producer');
    const logger = createLogger();
    const producer = createProducer({ ...placeOf(flags), logger });
    const signals = stopSignals();
    try {
      await producer.start();
      logger.info({}, 'The ticker has started.');
      await signals.first;
    } finally {
      await producer.close();
    }
  });
}
