import { checkKeys } from '@duly/errors';
import { Core, Loop, type ProducerOptions } from '@duly/producer';
import { deliver } from './deliver.ts';
import {
  ALERT_OPTIONS,
  type AlertOptions,
  type AlertSettings,
  readAlertOptions,
} from './options.ts';
import { raiseAlerts } from './raise.ts';

/** Where Redis is, and where alerts go. With no destination they are only logged. */
export interface StartAlertsOptions
  extends AlertOptions,
    Pick<ProducerOptions, 'redis' | 'prefix' | 'rules' | 'logger'> {}

/** What `startAlerts` gives. */
export interface RunningAlerts {
  /** Tries once to send what is left, and then leaves nothing open. Safe to repeat. */
  stop(): Promise<void>;
}

const POLL_MS = 1000;
/** Between full batches, so that a storm of alerts leaves the process time for its other work. */
const BREATH_MS = 10;

/**
 * Raises and sends a prefix's alerts, and logs them. It needs no worker and no ticker, and any
 * number may run. It rejects if Redis cannot be reached at the start, and outlives any later fault.
 */
export async function startAlerts(options: StartAlertsOptions = {}): Promise<RunningAlerts> {
  const known = ['redis', 'prefix', 'rules', 'logger', ...ALERT_OPTIONS];
  checkKeys('startAlerts', options as unknown, known);
  const settings = readAlertOptions(options);
  const core = new Core(options, process.stdout);
  try {
    await core.store.ping();
  } catch (error) {
    await core.close();
    throw error;
  }
  const running = runAlerts(core, settings);
  return { stop: () => running.stop().then(() => core.close()) };
}

/** The same on a connection that the caller owns, and closes once this has stopped. */
export function runAlerts(core: Core, settings: AlertSettings): RunningAlerts {
  const { logger, store } = core;
  const { destinations, boardUrl } = settings;
  const senders = destinations.map(
    (destination) =>
      new Loop(`Sending alerts (${destination.label})`, logger, async () =>
        Math.min(await deliver(core, destination, boardUrl), POLL_MS),
      ),
  );
  const reviewer = new Loop('Raising alerts', logger, async () => {
    const { raised, more } = await raiseAlerts(core, settings);
    if (more) return BREATH_MS;
    if (raised) for (const sender of senders) sender.wake();
    return Math.min(POLL_MS, Math.max(settings.lateAfter / 2, 50));
  });

  async function stop(): Promise<void> {
    const stopped = Promise.all([reviewer, ...senders].map((loop) => loop.stop()));
    if (!store.connected()) return;
    await stopped;
    // This may be the last process, and its last run may just have failed.
    await raiseAlerts(core, settings).catch(() => {});
    await Promise.allSettled(destinations.map((one) => deliver(core, one, boardUrl)));
  }
  let stopping: Promise<void> | undefined;
  return {
    stop() {
      stopping ??= stop();
      return stopping;
    },
  };
}
