import { valuesOf } from '@duly/engine';
import type { Values } from '@duly/job';

/** An in-memory `ctx.values`, which validates its arguments as the store in Redis does. */
export function memoryValues(now: () => number): Values {
  const stored = new Map<string, { value: unknown; until: number }>();
  const unexpired = (key: string) => {
    const entry = stored.get(key);
    return entry && entry.until > now() ? entry : undefined;
  };
  return valuesOf({
    get: async (key) => structuredClone(unexpired(key)?.value),
    async set(key, value, ttl = Infinity) {
      stored.set(key, { value, until: now() + ttl });
    },
    async increment(key, by) {
      const { value, until } = unexpired(key) ?? { value: 0, until: Infinity };
      if (!Number.isInteger(value)) return undefined;
      stored.set(key, { value: (value as number) + by, until });
      return (value as number) + by;
    },
    remove: async (key) => unexpired(key) !== undefined && stored.delete(key),
  });
}
