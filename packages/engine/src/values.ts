import { checkInteger, checkKeys, checkName, DulyError, optional, show } from '@duly/errors';
import { checkPositiveDuration, toStorable, type Values } from '@duly/job';
import type { Store } from '@duly/store';

type ValueStore = Pick<Store['values'], 'get' | 'set' | 'increment' | 'remove'>;

/** Builds `producer.values` and `ctx.values`, which validate their arguments for the store. */
export function valuesOf(stored: ValueStore): Values {
  const name = (key: string) => checkName(key, 'key');
  return {
    get: async <T>(key: string) => (await stored.get(name(key))) as T | undefined,
    async set(key, value, options = {}) {
      checkKeys('set', options as unknown, ['ttl']);
      if (value === undefined) {
        throw new DulyError(
          'INVALID_INPUT',
          `The value for ${show(key)} is undefined. Use null, or remove the key.`,
        );
      }
      const ttl = optional(options.ttl, (given) => checkPositiveDuration(given, 'ttl'));
      await stored.set(name(key), toStorable(value, 'value'), ttl);
    },
    async increment(key, by = 1) {
      const { MAX_SAFE_INTEGER: max } = Number;
      const sum = await stored.increment(name(key), checkInteger(by, 'by', -max, max));
      if (sum !== undefined) return sum;
      throw new DulyError(
        'INVALID_STATE',
        `The value of ${show(key)} is not a whole number. Set or remove it first.`,
      );
    },
    remove: async (key) => stored.remove(name(key)),
  };
}
