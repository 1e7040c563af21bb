import { LRUCache } from 'lru-cache';
import type { Engine } from '../engine.ts';

/** After this many log lines in one call, schedules with the same warning share a line. */
const MAX_SINGLE_LINES = 10;
const MAX_NAMED = 100;
/** `maxSize` is used because `max` would allocate room for every entry in each producer. */
const CACHE_OPTIONS = { maxSize: 20_000, sizeCalculation: () => 1 };

const logged = new WeakMap<Engine, LRUCache<string, true>>();

/** Logs each warning once for each schedule, however often this producer or worker sets it. */
export function logWarnings(engine: Engine, schedules: [id: string, warnings: string[]][]): void {
  const seen = logged.get(engine) ?? new LRUCache<string, true>(CACHE_OPTIONS);
  logged.set(engine, seen);
  const shared = new Map<string, string[]>();
  let lines = 0;
  for (const [scheduleId, warnings] of schedules) {
    for (const warning of warnings) {
      const key = `${scheduleId}\n${warning}`;
      if (seen.has(key)) continue;
      seen.set(key, true);
      if (lines++ < MAX_SINGLE_LINES) engine.logger.warn({ scheduleId }, warning);
      else if (shared.has(warning)) shared.get(warning)?.push(scheduleId);
      else shared.set(warning, [scheduleId]);
    }
  }
  for (const [warning, ids] of shared) {
    const several = { scheduleIds: ids.slice(0, MAX_NAMED), count: ids.length };
    engine.logger.warn(ids.length > 1 ? several : { scheduleId: ids[0] }, warning);
  }
}
