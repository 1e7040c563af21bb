import {
  type MetricsFlags,
  type PlaceFlags,
  placeOf,
  startMonitoring,
  stopSignals,
  withMetricsFlags,
  withPlaceFlags,
} from '@duly/worker';
import { type Command, Option } from 'commander';
import { plainCommand } from '../define-command.ts';
import { pick } from '../flag-values.ts';

export interface AddressFlags {
  host?: string;
  port?: string;
}

interface Flags extends PlaceFlags, AddressFlags, MetricsFlags {
  behindProxy?: boolean;
  allowedHosts?: string[];
}

const DESCRIPTION = `Serves the board, until SIGTERM or SIGINT.

With DULY_TOKEN set, everything but /healthz needs it. DULY_READ_TOKEN can only
look. With DULY_ALERT_WEBHOOK set, the board sends alerts there.`;

export function boardCommand() {
  const command = plainCommand('board', 'serve the board', 'duly board --port 8080');
  withAddressFlags(withPlaceFlags(command.description(DESCRIPTION)))
    .option('--behind-proxy', 'a proxy guards the board, so it needs no token beyond loopback')
    .option('--allowed-hosts <names...>', 'the names that it answers to, besides loopback');
  return withMetricsFlags(command).action(async (flags: Flags) => {
    const { startBoard } = await import('@duly/board');
    const { createLogger } = await import('@duly/producer');
    const logger = createLogger();
    const options = {
      ...placeOf(flags),
      ...(await addressOf(flags)),
      ...pick(flags, 'behindProxy', 'allowedHosts'),
    };
    // The board raises its own alerts, so these are not started.
    const monitoring = await startMonitoring(flags, placeOf(flags), logger);
    try {
      const board = await startBoard({ ...options, logger, monitor: monitoring.monitor });
      const signals = stopSignals();
      logger.info({}, `The board is at ${board.url}`);
      await signals.first;
      await board.stop();
    } finally {
      await monitoring.stop();
    }
  });
}

/** Adds the flags that say where the board listens. */
export function withAddressFlags(command: Command): Command {
  return command
    .addOption(
      new Option('--host <address>', "the board's address (default: loopback)").env('HOST'),
    )
    .addOption(new Option('--port <number>', "the board's port (default: 3000)").env('PORT'));
}

/** An empty variable counts as one that is not set. */
export async function addressOf({ host, port }: AddressFlags) {
  const { readPort } = await import('@duly/board');
  return { host: host || undefined, port: readPort(port) };
}
