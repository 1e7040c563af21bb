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
import { type JobCall, readEach, readJobCall, type Unfinished } from '../job-call.ts';

const TIMES = ['delay', 'at', 'debounce'] as const;
const IDENTITIES = ['id', 'deduplicate', 'debounce'] as const;
const ENQUEUE_OPTIONS = [...new Set([...TIMES, ...IDENTITIES, 'priority', 'queue', 'startWithin'])];
const ENTRY_KEYS = ['job', 'input', ...ENQUEUE_OPTIONS];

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
  const request = readOptions(job, input, options);
  await request.checkInput?.();
  return request;
}

export function readRequests(entries: unknown): Promise<Request[]> {
  return readEach(entries, 'The runs', (entry) => {
    checkKeys('A run', entry, ENTRY_KEYS);
    return readOptions(entry.job, entry.input, entry);
  });
}

function readOptions(job: unknown, input: unknown, options: EnqueueOptions): Request & Unfinished {
  checkOneOf(TIMES, options);
  checkOneOf(IDENTITIES, options);
  const debounce = optional(options.debounce, debounceOf);
  const call = readJobCall(job, input);
  return {
    name: call.name,
    input: call.input,
    route: call.route,
    checkInput: call.checkInput,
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

function checkOneOf(rivals: readonly (keyof EnqueueOptions)[], options: EnqueueOptions): void {
  let first: string | undefined;
  for (const key of rivals) {
    if (options[key] === undefined) continue;
    first ??= key;
    if (first === key) continue;
    throw new DulyError(
      'INVALID_OPTION',
      `enqueue takes only one of ${first} and ${key}. Drop the other.`,
    );
  }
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
