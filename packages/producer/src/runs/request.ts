import { checkKeys, DulyError, show } from '@duly/errors';
import {
  checkName,
  checkPositiveDuration,
  checkPriority,
  type EnqueueOptions,
  optional,
} from '@duly/job';
import { parseDuration, parseInstant } from '@duly/schedule';
import { isForeignId, type NewRun } from '@duly/store';
import { type JobCall, readJobCall } from '../job-call.ts';

const TIMES = ['delay', 'at', 'debounce'] as const;
const IDENTITIES = ['id', 'deduplicate', 'debounce'] as const;
export const ENQUEUE_OPTIONS = [
  ...new Set([...TIMES, ...IDENTITIES, 'priority', 'queue', 'startWithin']),
];

/** A call of `enqueue`, checked. */
export interface Request extends JobCall {
  id: string | undefined;
  queue: string | undefined;
  priority: number | undefined;
  delay: number;
  at: number | undefined;
  startWithin: number | undefined;
  unique: NewRun['unique'];
}

export async function readRequest(
  job: unknown,
  input: unknown,
  options: EnqueueOptions = {},
): Promise<Request> {
  checkKeys('enqueue', options as unknown, ENQUEUE_OPTIONS);
  return readOptions(job, input, options);
}

/** As `readRequest`, for options whose keys have been checked. */
export async function readOptions(
  job: unknown,
  input: unknown,
  options: EnqueueOptions,
): Promise<Request> {
  for (const rivals of [TIMES, IDENTITIES]) {
    const given = rivals.filter((key) => options[key] !== undefined);
    if (given.length < 2) continue;
    throw new DulyError(
      'INVALID_OPTION',
      `enqueue takes only one of ${given.join(' and ')}. Drop the other.`,
    );
  }
  const debounce = optional(options.debounce, debounceOf);
  const call = await readJobCall(job, input);
  return {
    name: call.name,
    input: call.input,
    route: call.route,
    id: optional(options.id, idOf),
    queue: optional(options.queue, (queue) => checkName(queue, 'queue')),
    priority: optional(options.priority, checkPriority),
    delay: debounce?.ttl ?? parseDuration(options.delay ?? 0, 'delay'),
    at: optional(options.at, (at) => parseInstant(at, 'at')),
    startWithin: optional(options.startWithin, (value) =>
      checkPositiveDuration(value, 'startWithin'),
    ),
    unique: debounce ?? optional(options.deduplicate, deduplicateOf),
  };
}

function idOf(given: unknown): string {
  const id = checkName(given, 'id');
  if (!isForeignId(id)) return id;
  throw new DulyError(
    'INVALID_ID',
    `id ${show(id)} has the form that is kept for runs added in Bull Board. Choose another.`,
  );
}

function debounceOf(debounce: unknown) {
  checkKeys('debounce', debounce, ['key', 'window']);
  const ttl = checkPositiveDuration(debounce.window, 'debounce.window');
  return {
    key: `debounce:${checkName(debounce.key, 'debounce.key')}`,
    ttl,
    replace: true,
    extend: true,
  };
}

function deduplicateOf(deduplicate: unknown) {
  checkKeys('deduplicate', deduplicate, ['key', 'window']);
  const key = `deduplicate:${checkName(deduplicate.key, 'deduplicate.key')}`;
  if (deduplicate.window === undefined) return { key };
  return { key, ttl: checkPositiveDuration(deduplicate.window, 'deduplicate.window') };
}
