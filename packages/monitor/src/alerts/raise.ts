import { messageOf } from '@duly/errors';
import type { Core } from '@duly/producer';
import type { Marked, Reviewed, WorkerReport } from '@duly/store';
import type { AlertSettings } from './options.ts';
import { review } from './review.ts';

const BATCH = 250;
const MAX_LOGGED = 10;
/** When alerts are first turned on, what happened before this and is over is no news. */
const SIGNS_COUNT_FOR_MS = 86_400_000;
const RETRY_MS = 60_000;

/** Reviews a batch of the schedules that are marked, and stores their alerts. */
export async function raiseAlerts(core: Core, settings: AlertSettings) {
  const { store, logger } = core;
  const batch = await store.alerts.takeReviews({
    limit: BATCH,
    overdueBefore: (await store.freshClock()).now() - settings.lateAfter,
    destinations: settings.destinations.map(({ name }) => name),
  });
  if (batch.marked.length === 0) return { raised: false, more: false };

  const workers = await store.workers.list();
  const reviews = await Promise.all(
    batch.marked.map((marked) => reviewOne(core, marked, workers, settings)),
  );
  const alerts = (await batch.file(reviews)) ? reviews.flatMap((one) => one.alerts) : [];
  for (const { kind, status, scheduleId, job, runId, message } of alerts.slice(0, MAX_LOGGED)) {
    const fields = { alert: kind, status, scheduleId, job, runId };
    logger[status === 'firing' ? 'warn' : 'info'](fields, message);
  }
  if (alerts.length > MAX_LOGGED) logger.warn({}, `And ${alerts.length - MAX_LOGGED} more alerts.`);
  return { raised: alerts.length > 0, more: batch.more };
}

async function reviewOne(
  { store, ledger, routes, logger }: Core,
  { id, state, signs: allSigns }: Marked,
  workers: WorkerReport[],
  { lateAfter, recoverAfter }: AlertSettings,
): Promise<Reviewed> {
  const snapshot = await store.schedules.read(id);
  const { definition, version, now } = snapshot;
  const signs: Marked['signs'] = Object.fromEntries(
    Object.entries(allSigns).filter(([, at]) => at > now - SIGNS_COUNT_FOR_MS),
  );
  const { lastRun, gap } = snapshot.state ?? {};
  const isPast =
    (signs.failed && !state?.firing.failed && lastRun?.status !== 'failed') ||
    (signs.missed && !state?.firing.missed && gap?.status !== 'missed');
  const past = isPast ? (await store.schedules.history(id, undefined, 50)).outcomes : [];
  if (definition && definition.queue === undefined) await routes.load([definition.job]);
  try {
    const draft = ledger.glance(snapshot);
    return review({ id, state, signs, draft, past, workers, lateAfter }, snapshot, recoverAfter);
  } catch (error) {
    // One schedule must not keep every other from its alerts.
    logger.error({ scheduleId: id }, `Its alerts could not be worked out: ${messageOf(error)}`);
    return { id, version, state, nextAt: now + RETRY_MS, alerts: [] };
  }
}
