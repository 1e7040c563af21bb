import { checkKeys, DulyError, show } from '@duly/errors';
import { ENQUEUE_SCHEMA, type EnqueueOptions, optionsParser, type ParsedOptions } from '@duly/job';
import type { NewRun } from '@duly/scheduling';
import { isForeignId } from '@duly/store';
import { type AwaitsInputCheck, type JobCall, readEach, readJobCall } from '../job-call.ts';

const TIMES = ['delay', 'at', 'debounce'] as const;
const IDENTITIES = ['id', 'deduplicate', 'debounce'] as const;
const ENQUEUE_OPTIONS = Object.keys(ENQUEUE_SCHEMA);
const ENTRY_KEYS = ['job', 'input', ...ENQUEUE_OPTIONS];
const parseOptions = optionsParser(ENQUEUE_SCHEMA);

type Parsed = ParsedOptions<typeof ENQUEUE_SCHEMA>;

/** A checked call of `enqueue`. Its `debounce` and `deduplicate` have become `delay` and `unique`. */
export interface EnqueueRequest extends JobCall, Omit<Parsed, 'debounce' | 'deduplicate'> {
  unique: NewRun['unique'];
}

export async function readRequest(
  job: unknown,
  input: unknown,
  options: EnqueueOptions = {},
): Promise<EnqueueRequest> {
  checkKeys('enqueue', options as unknown, ENQUEUE_OPTIONS);
  const request = readOptions(job, input, options);
  if (request.checkInput) await request.checkInput();
  return request;
}

export function readRequests(entries: unknown): Promise<EnqueueRequest[]> {
  return readEach(entries, 'The runs', (entry) => {
    checkKeys('A run', entry, ENTRY_KEYS);
    return readOptions(entry.job, entry.input, entry);
  });
}

function readOptions(
  job: unknown,
  input: unknown,
  options: EnqueueOptions,
): EnqueueRequest & AwaitsInputCheck {
  checkOneOf(TIMES, options);
  checkOneOf(IDENTITIES, options);
  const call = readJobCall(job, input);
  const parsed = parseOptions(options);
  if (parsed.id !== undefined && isForeignId(parsed.id)) {
    throw new DulyError(
      'INVALID_ID',
      `id ${show(parsed.id)} has the form that is kept for runs added in Bull Board. Choose another.`,
    );
  }
  // Assigned one by one, because merging the two objects is measurably slower.
  const request = parsed as EnqueueRequest & AwaitsInputCheck;
  request.name = call.name;
  request.input = call.input;
  request.route = call.route;
  request.checkInput = call.checkInput;
  request.delay = parsed.debounce?.window ?? parsed.delay;
  request.unique = deduplicationOf(parsed);
  return request;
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

function deduplicationOf({ debounce, deduplicate }: Parsed): NewRun['unique'] {
  if (debounce) {
    return { key: `debounce:${debounce.key}`, ttl: debounce.window, replace: true, extend: true };
  }
  if (!deduplicate) return undefined;
  const key = `deduplicate:${deduplicate.key}`;
  return deduplicate.window === undefined ? { key } : { key, ttl: deduplicate.window };
}
