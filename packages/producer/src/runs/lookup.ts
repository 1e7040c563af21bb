import { setTimeout as sleep } from 'node:timers/promises';
import { DulyError, show } from '@duly/errors';
import { checkName } from '@duly/job';
import type { PlacedRun } from '@duly/store';
import type { Core } from '../core.ts';
import { readRunId } from '../decide/run-id.ts';
import { isRetried } from '../decide/run-starts.ts';
import { defined } from '../defined.ts';
import { type Entry, openEntry, recordOfEntry } from '../schedules/view.ts';
import { hasEnded, type RunRecord, recordOfRun } from './record.ts';

/** A run, by its id and, where it is known, its queue. */
export interface RunRef {
  runId: string;
  queue?: string;
}

export interface Found {
  record: RunRecord;
  /** Missing once BullMQ no longer has it. */
  run: PlacedRun | undefined;
}

/** A schedule's run id is the schedule's and a little more. */
export const MAX_ID_LENGTH = 230;
const FILING_CHECKS = 20;

export function checkRunId(runId: unknown): string {
  return checkName(runId, "The run's id", MAX_ID_LENGTH);
}

export async function findRun(core: Core, { runId, queue }: RunRef): Promise<Found | undefined> {
  const { runs } = core.store;
  for (let checks = 0; ; checks++) {
    const run =
      queue === undefined ? (await runs.find(runId))[0] : await runs.get({ queue, runId });
    if (!run) return findTrace(core, runId);
    const { record, filing } = await describe(core, run);
    // A run's history is written just before BullMQ files it. Whoever saw the one expects the other.
    if (!filing || checks === FILING_CHECKS) return { record, run };
    await sleep(checks * 5);
  }
}

export async function mustFindRun(core: Core, ref: RunRef): Promise<Found> {
  const found = await findRun(core, ref);
  if (found) return found;
  throw new DulyError(
    'RUN_NOT_FOUND',
    `There is no run ${show(ref.runId)}. It may have been removed, replaced by a debounce, or trimmed since it ended. The worker's keep option says how many are kept.`,
  );
}

/** BullMQ's view of a run, put right by its schedule and by the gates. */
export async function describe(
  core: Core,
  run: PlacedRun,
): Promise<{ record: RunRecord; filing: boolean }> {
  const record = recordOfRun(run, core.store.clock.now());
  if (run.place === 'completed' || run.place === 'failed') return { record, filing: false };
  const entry = run.data.scheduleId === undefined ? undefined : await entryOf(core, run.runId);
  const retried =
    entry && hasEnded(entry) && isRetried(entry as Parameters<typeof isRetried>[0], run);
  const ran = entry?.status === 'succeeded' || entry?.status === 'failed';
  if (entry && !ran) {
    const {
      status,
      dueAt,
      trigger,
      reason,
      finishedAt,
      attempts = 0,
    } = recordOfEntry(undefined, entry);
    Object.assign(record, defined({ status, dueAt, trigger, reason, finishedAt, attempts }));
    if (attempts === 0) delete record.startedAt;
  }
  if (run.place === 'delayed' && run.deliveries > 0 && !hasEnded(record)) {
    const reason = await core.store.gates.reasonToWait(run.pass);
    if (reason) record.reason = reason;
  }
  return { record, filing: ran && !retried && run.place === 'active' };
}

/** What is left of a run that BullMQ does not have. */
async function findTrace(core: Core, runId: string): Promise<Found | undefined> {
  const entry = await entryOf(core, runId);
  if (entry) return { record: recordOfEntry(readRunId(runId)?.scheduleId, entry), run: undefined };
  const claim = await core.store.claims.get(runId);
  if (!claim?.ending) return undefined;
  const { job, queue, ending } = claim;
  const record = defined({
    ...recordOfEntry(undefined, ending),
    job,
    queue,
    result: ending.result,
  });
  return { record, run: undefined };
}

async function entryOf({ store, ledger }: Core, runId: string): Promise<Entry | undefined> {
  const { scheduleId, filedAt = 0 } = readRunId(runId) ?? {};
  if (scheduleId === undefined) return undefined;
  const open = openEntry(ledger.glance(await store.schedules.read(scheduleId)), runId);
  return open ?? (await store.schedules.findOutcome(scheduleId, runId, filedAt))?.outcome;
}
