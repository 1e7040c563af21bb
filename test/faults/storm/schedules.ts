import { retried } from './retry.ts';

/** Each entry configures one schedule. The remaining schedules cycle through `COMMON`. */
const RELEASED = [
  { input: { ms: 1500 } },
  { input: { ms: 1500 }, overlap: 'queue' },
  { input: { ms: 1500 }, overlap: 'replace' },
  { input: { ms: 1500 }, overlap: 'allow' },
  { input: { failures: 1 } },
  { input: { failures: 9 } },
  { input: { ms: 200 }, job: 'once' },
  { input: { ms: 200 }, job: 'limited', missed: 'all' },
  { input: { ms: 200 }, job: 'limited' },
  { input: { ms: 100, key: 'a' }, job: 'keyed' },
  { job: 'rated' },
  { missed: 'skip', startWithin: 500 },
];
const NEW = [
  { input: { ms: 100 }, tenant: 'small' },
  { job: 'batched', tenant: 'heavy' },
  { job: 'moving', missed: 'all' },
  { job: 'moving', input: { failures: 1 } },
  { job: 'ordered', input: { ms: 50, key: 'a' } },
  { job: 'pipeline', input: { extract: { ms: 50 }, children: 3, child: { ms: 100 }, sleep: 300 } },
  { job: 'pipeline', input: { children: 2, child: { ms: 700 } }, overlap: 'replace' },
  { job: 'limitedPipeline', input: { extracts: 2, children: 1 }, overlap: 'queue' },
];
const COMMON = [{}, { missed: 'all' }, { job: 'elsewhere', input: { ms: 10 } }, { jitter: 300 }];

const [MIN_SLOTS, MAX_SLOTS] = [8, 30];

/**
 * Keeps schedules that are due every second. Each has a few slots, and `replace` then sets another
 * like it, so that Redis need not hold the history of the whole storm.
 */
export async function startSchedules(storm, random) {
  const { harness, producers, hasReleasedWorkers, seconds, slots, secondsLeft } = storm;
  const special = hasReleasedWorkers ? RELEASED : [...RELEASED, ...NEW];
  let serial = 0;
  let plannedSlots = 0;

  async function set(template) {
    const count = Math.min(Math.max(Math.ceil(secondsLeft()), MIN_SLOTS), MAX_SLOTS);
    const startAt = Date.now() + 1000 + random.below(1000);
    const keep = { count: 1e5, age: '4m' };
    const plan = { every: 1000, count, startAt, keep, ...template };
    const definition = harness.plan(`s${serial++}`, plan);
    const planned = Object.assign(harness.planned.at(-1), { template });
    const producer = random.pick(producers);
    await retried(() => producer.schedules.set(definition));
    planned.isSet = true;
    plannedSlots += count;
  }

  // The extra tenth makes up for the time between a schedule's end and the next one's start.
  const count = Math.max(Math.ceil((1.1 * slots) / seconds), special.length + COMMON.length);
  await Promise.all(
    Array.from({ length: count }, (_, index) =>
      set(special[index] ?? COMMON[index % COMMON.length]),
    ),
  );
  return { replace: ({ template }) => set(template), plannedSlots: () => plannedSlots };
}
