import { checkName } from '@duly/job';
import {
  backfillStep,
  type CheckOptions,
  checkSchedule,
  decide,
  pauseStep,
  rescheduleStep,
  scheduleOf,
} from '@duly/producer';
import type { MemoryLedger } from './memory-ledger.ts';
import type { SimulatedSchedules } from './simulation-types.ts';

export function simulatedSchedules(
  ledger: MemoryLedger,
  options: CheckOptions,
): SimulatedSchedules {
  const onOne = <T>(id: string, step: decide.Step<T>) =>
    ledger.change(checkName(id, "The schedule's id"), (draft) => {
      decide.mustExist(draft);
      return step(draft);
    });
  return {
    async set(schedule) {
      const { id, definition } = await checkSchedule(schedule, options);
      return scheduleOf(ledger.change(id, (draft) => decide.define(draft, definition)).draft);
    },
    async get(id) {
      const draft = ledger.glance(id);
      return draft.exists ? scheduleOf(draft) : undefined;
    },
    history: async (id) => ledger.history(id),
    pause: async (id, given) => scheduleOf(onOne(id, pauseStep(given)).draft),
    resume: async (id) => scheduleOf(onOne(id, decide.resume).draft),
    async remove(id) {
      onOne(id, decide.remove);
      return { count: 1 };
    },
    runNow: async (id) => ({ id: onOne(id, (draft) => decide.runNow(draft)).value.runId }),
    backfill: async (id, range) => ({ count: onOne(id, backfillStep(range)).value }),
    reschedule: async (id, to) => scheduleOf(onOne(id, rescheduleStep(to)).draft),
  };
}
