import type { Values } from '@duly/job';
import { valuesOf } from '@duly/producer';

/** The key-value store, in memory, with the real one's checks. */
export function memoryValues(now: () => number): Values {
  const stored = new Map<string, { value: unknown; until: number }>();
  const live = (key: string) => {
    const entry = stored.get(key);
    return entry && entry.until > now() ? entry : undefined;
  };
  return valuesOf({
    get: async (key) => structuredClone(live(key)?.value),
    async set(key, value, ttl = Infinity) {
      stored.set(key, { value, until: now() + ttl });
    },
    async increment(key, by) {
      const { value, until } = live(key) ?? { value: 0, until: Infinity };
      if (!Number.isInteger(value)) return undefined;
      stored.set(key, { value: (value as number) + by, until });
      return (value as number) + by;
    },
    remove: async (key) => live(key) !== undefined && stored.delete(key),
  });
}
