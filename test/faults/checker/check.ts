import type { Fault } from './faults.ts';
import { groupBy, type Start } from './journal.ts';
import { checkChildren, checkParents, checkStoredSteps, type Pipeline } from './pipelines.ts';
import { checkRecord, checkSlots } from './slots.ts';
import {
  checkInterruptions,
  checkLimitPeriods,
  checkLimits,
  checkOrder,
  checkOverlap,
  checkStarts,
  type LimitPeriod,
} from './starts.ts';

export interface Evidence {
  starts: Start[];
  faults: Fault[];
  limitPeriods: LimitPeriod[];
  /** Each schedule's options, its history, and the slots that it should have had. */
  schedules: { id: string; slots: number[]; history: object[] }[];
  /** The final record of each run that `enqueue` accepted. */
  runs: { id: string; record: object | undefined }[];
  pipelines: Pipeline[];
  /** The run's id in each of BullMQ's `added` events. Only tests with pipelines read these. */
  added: string[];
}

/** Describes each violation of Duly's guarantees. Each text begins with its kind and a colon. */
export function check(evidence: Evidence): string[] {
  const { starts, faults, limitPeriods, schedules, runs, pipelines, added } = evidence;
  const records = [
    ...runs.flatMap(({ record }) => record ?? []),
    ...schedules.flatMap(({ history }) => history),
  ];
  const ofSchedule = groupBy(starts, ({ scheduleId }) => scheduleId);
  const ofRun = groupBy(starts, ({ runId }) => runId);
  return [
    ...checkStarts(starts, faults),
    ...checkInterruptions(records, ofRun, faults),
    ...checkLimits(starts, faults),
    ...checkLimitPeriods(starts, faults, limitPeriods),
    ...checkOrder(starts, faults, runs),
    ...checkStoredSteps(starts, faults, pipelines),
    ...checkChildren(starts, added),
    ...checkParents(pipelines),
    ...schedules.flatMap((schedule) => {
      const own = ofSchedule.get(schedule.id) ?? [];
      return [...checkSlots(schedule, own), ...checkOverlap(schedule, own, faults)];
    }),
    ...runs.flatMap(({ id, record }) => [...checkRecord(id, record, ofRun.get(id) ?? [])]),
  ];
}
