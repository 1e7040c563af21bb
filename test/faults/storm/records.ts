import { PIPELINES } from '../program/jobs.ts';
import { addedRunsReader, isFinished, readPipeline, readSchedule } from '../support/evidence.ts';
import { retried } from './retry.ts';

const AT_ONCE = 100;

/**
 * Reads the records of runs and schedules as they end, because the workers trim them during the
 * storm. It takes what it reads out of the harness's lists of accepted runs and planned schedules.
 */
export function recordReader({ harness, hasReleasedWorkers }) {
  const { producer } = harness;
  const read = { runs: [], schedules: [], pipelines: [], added: [] };
  const readAdded = addedRunsReader(harness);
  let openRuns = [];
  let endedCount = 0;

  async function notePipeline(job, id) {
    if (PIPELINES.includes(job))
      read.pipelines.push(...(await retried(() => readPipeline(harness, id))));
  }

  async function readRun(run, isLastCall) {
    const record = await retried(() => producer.runs.get(run.id));
    if (!record?.finishedAt && !isLastCall) return void openRuns.push(run);
    const { id, job, status, reason, error, result, dueAt, finishedAt } = record ?? {};
    run.record = record && { id, status, reason, error, result, dueAt, finishedAt };
    await notePipeline(job, run.id);
    endedCount++;
  }

  /** After an outage, a worker of version 0.1 can still start a slot that a read shows as missed. */
  const mayStillChange = () =>
    hasReleasedWorkers && harness.faults.some(({ pid, to }) => !pid && to > Date.now() - 2000);

  async function readEndedSchedule(schedule, isLastCall) {
    const info = await retried(() => producer.schedules.get(schedule.id));
    if ((!isFinished(info) || mayStillChange()) && !isLastCall) return [];
    const { history, ...rest } = await retried(() => readSchedule(harness, schedule));
    read.schedules.push({ ...rest, history });
    for (const { runId } of history) if (runId) await notePipeline(schedule.job, runId);
    harness.planned.splice(harness.planned.indexOf(schedule), 1);
    await retried(() => producer.schedules.remove(schedule.id)).catch((error) => {
      // An earlier try may have removed it, although that call failed.
      if (error.code !== 'SCHEDULE_NOT_FOUND') throw error;
    });
    return [schedule];
  }

  return {
    read,
    openRunCount: () => read.runs.length - endedCount + harness.accepted.length,
    runCount: () => read.runs.length + harness.accepted.length,

    /** The last call also reads the runs that have not ended, so that the checker reports them. */
    async readRuns({ isLastCall = false } = {}) {
      const older = openRuns;
      openRuns = harness.accepted.splice(0).map((id) => ({ id, record: undefined }));
      for (const run of openRuns) read.runs.push(run);
      if (isLastCall) older.push(...openRuns.splice(0));
      while (older.length > 0)
        await Promise.all(older.splice(0, AT_ONCE).map((run) => readRun(run, isLastCall)));
    },

    /** Removes the schedules that it has read, and returns them. */
    async readSchedules({ isLastCall = false } = {}) {
      const over = harness.planned.filter(({ isSet, slots }) => isSet && slots.at(-1) < Date.now());
      const lists = await Promise.all(over.map((one) => readEndedSchedule(one, isLastCall)));
      return lists.flat();
    },

    /** Notes the children that were added. Only a child's id ends in `-POSITION`. */
    async readChildrenAdded() {
      const ids = await readAdded().catch(() => []);
      for (const id of ids) if (/-\d{1,2}$/.test(id)) read.added.push(id);
    },
  };
}
