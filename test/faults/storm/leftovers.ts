import { expect } from 'vitest';
import { groupBy } from '../checker/journal.ts';
import { MOVING_QUEUES } from './fleet.ts';

const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];

/** The keys that may stay for ever, each with the most members that it may have. */
const MAX_SIZES = [
  [/^(meta|queues|routes|job-limits|limits|tenants|tenant-settings|past-queues:\w+)$/, 20],
  [/^\w+:(meta|id|pc|marker|duly-indexed|duly-jobs)$/, 20],
  // Members leave these after 30 s.
  [/^(cancels|workers|workers:last-seen|workers:last-reports)$/, 100],
  [/^(changes|\w+:events)$/, 10_200],
];

/** The keys that may expire later than the storm's schedule histories do, and by when they must. */
const MAX_TTLS = [
  // An id that the caller chose stays reserved for a day, and a group can be read for 30 days.
  [/^run:order-/, DAY],
  [/^group(-runs|-open)?:/, 30 * DAY + MINUTE],
  // A worker that dies between two writes can leave its copy of a result.
  [/^result:/, DAY],
  // The board's counts have one key for each period, however many runs there were.
  [/^(tally|job-tally|active-jobs):/, 25 * HOUR],
  [/^(job-streak:|failing-jobs$)/, DAY],
  [/./, 10 * MINUTE],
];

const SIZE_COMMANDS = { hash: 'HLEN', set: 'SCARD', zset: 'ZCARD', list: 'LLEN', stream: 'XLEN' };

/**
 * Replaces the storm's workers with one that trims every run, and expects that Redis then holds
 * nothing that grows with the work done. Returns how many keys of each kind are left.
 */
export async function expectNoLeftovers(harness, redis, fleet) {
  const none = { count: 0 };
  const queues = ['default', 'elsewhere', ...MOVING_QUEUES];
  await Promise.all(fleet.hosts.map(({ worker }) => worker.terminate()));
  await harness.worker({ keep: { completed: none, failed: none }, queues, concurrency: 100 });
  await expect
    .poll(async () => (await harness.producer.queues.list()).items.flatMap(statusesWithRuns))
    .toEqual([]);

  let keys = [];
  async function unexpected() {
    keys = (await Promise.all(redis.masters.map(readKeys))).flat();
    return keys.filter((key) => !isExpected(key)).slice(0, 20);
  }
  await expect.poll(unexpected, { interval: 500 }).toEqual([]);
  const kindOf = ({ name, expiresIn }) => {
    if (expiresIn === undefined) return 'lasting';
    return expiresIn <= 10 * MINUTE ? 'expiring within 10 minutes' : name.split(':')[0];
  };
  return Object.fromEntries([...groupBy(keys, kindOf)].map(([kind, own]) => [kind, own.length]));
}

function statusesWithRuns({ name, counts }) {
  return Object.entries(counts).flatMap(([status, count]) => (count ? `${name} ${status}` : []));
}

function isExpected({ name, expiresIn, size }) {
  const [rules, amount] = expiresIn === undefined ? [MAX_SIZES, size] : [MAX_TTLS, expiresIn];
  return rules.some(([pattern, max]) => pattern.test(name) && amount <= max);
}

async function readKeys(server) {
  const script = `
    local commands, keys = cjson.decode(ARGV[1]), {}
    for index, key in ipairs(redis.call('KEYS', '*')) do
      local command = commands[redis.call('TYPE', key).ok]
      keys[index] = { key, redis.call('PTTL', key), command and redis.call(command, key) or 1 }
    end
    return keys`;
  const keys = await server.send('EVAL', script, 0, JSON.stringify(SIZE_COMMANDS));
  return keys.map(([key, left, size]) => ({
    name: key.replace(/^.*?\}:/, ''),
    expiresIn: left === -1 ? undefined : left,
    size,
  }));
}
