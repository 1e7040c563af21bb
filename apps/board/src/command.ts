import { DulyError } from '@duly/errors';
import { type Monitor, startMonitor } from '@duly/monitor';
import { createLogger } from '@duly/producer';
import { parseDuration } from '@duly/schedule';
import { Command, Option } from 'commander';
import { readPort } from './listen.ts';
import { startBoard } from './start-board.ts';

/** The board process's command line. */
export function boardCommand(): Command {
  return new Command('board')
    .description('Serves the board, until SIGTERM or SIGINT.')
    .addOption(new Option('--redis <url>', 'where Redis is').env('REDIS_URL'))
    .addOption(new Option('--prefix <name>', 'the prefix of its keys').env('DULY_PREFIX'))
    .addOption(new Option('--host <address>', 'the address to listen on').env('HOST'))
    .addOption(new Option('--port <number>', 'the port to listen on (default: 3000)').env('PORT'))
    .option('--behind-proxy', 'a proxy guards the board, so it needs no token beyond loopback')
    .option('--allowed-hosts <names...>', 'the names that it answers to, besides loopback')
    .addOption(new Option('--statsd <address>', 'send metrics to StatsD').env('DULY_STATSD'))
    .addOption(
      new Option('--log-metrics <duration>', 'log metrics this often').env('DULY_LOG_METRICS'),
    )
    .addHelpText(
      'after',
      '\nWith DULY_TOKEN set, everything but /healthz needs it. DULY_READ_TOKEN can only look.\nWith DULY_ALERT_WEBHOOK set, it sends alerts there.',
    )
    .action(async (flags, command: Command) => {
      let monitor: Monitor | undefined;
      try {
        monitor = await startMonitor({
          statsd: flags.statsd || undefined,
          logMetrics: flags.logMetrics
            ? parseDuration(flags.logMetrics, '--log-metrics')
            : undefined,
        });
        const board = await startBoard({
          monitor,
          redis: flags.redis || undefined,
          prefix: flags.prefix || undefined,
          host: flags.host || undefined,
          port: readPort(flags.port),
          behindProxy: flags.behindProxy,
          allowedHosts: flags.allowedHosts,
        });
        const stop = () => board.stop().then(monitor?.stop);
        for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, stop);
        createLogger().info({}, `The board is at ${board.url}`);
      } catch (error) {
        await monitor?.stop();
        if (!(error instanceof DulyError)) throw error;
        command.error(`error: ${error.message}`);
      }
    });
}
