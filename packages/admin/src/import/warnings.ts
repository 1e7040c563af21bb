import { type Converted, labelOf, MAX_PRIORITY } from './convert.ts';

/** Something that an import could not keep or had to assume, and the schedulers that it affects. */
export interface ImportWarning {
  /** The start of a sentence, which the list of schedulers completes. */
  text: string;
  schedulers: string[];
}

/** Options that carry over, have a warning of their own, or are BullMQ's own bookkeeping. */
const ACCOUNTED_FOR = new Set([
  ...['priority', 'attempts', 'backoff'],
  ...['jobId', 'delay', 'timestamp', 'prevMillis', 'repeatJobKey', 'telemetry', 'tm', 'omc'],
]);
/** BullMQ shortens the names of some options when it stores them. */
const FULL_NAMES: Record<string, string> = { de: 'deduplication', kl: 'keepLogs' };

export function warningsOf(moves: Converted[]): ImportWarning[] {
  const byText = new Map<string, string[]>();
  for (const move of moves) {
    for (const text of textsOf(move)) {
      if (!byText.has(text)) byText.set(text, []);
      byText.get(text)?.push(labelOf(move.scheduler));
    }
  }
  return [...byText].map(([text, schedulers]) => ({ text, schedulers }));
}

function* textsOf({ scheduler, zoneAssumed, dstShifted, readAs }: Converted): Generator<string> {
  const { options, otherJobIds } = scheduler;
  if (Number(options.attempts) > 1 || options.backoff) {
    yield 'The attempts and backoff options do not carry over. In Duly, retries are an option of the job, so set them there for';
  }
  for (const [name, value] of Object.entries(options)) {
    if (!value || ACCOUNTED_FOR.has(name)) continue;
    yield `A schedule has no option like BullMQ's ${FULL_NAMES[name] ?? name}, so it does not carry over for`;
  }
  if (Number(options.priority) > MAX_PRIORITY) {
    yield `Duly's lowest priority is -${MAX_PRIORITY}, which is used for`;
  }
  if (zoneAssumed) {
    yield "BullMQ reads a pattern with no zone in its host's zone. Without --tz, UTC is assumed for";
  }
  if (dstShifted) yield "At a clock change, Duly's times differ from BullMQ's for";
  if (readAs) {
    yield `BullMQ 5 and 6 read some patterns differently. The queue appears to run on version ${readAs}, so its reading is used for`;
  }
  if (otherJobIds.length > 0) {
    yield 'Jobs that are in progress stay in BullMQ, so keep an old worker until they have ended for';
  }
}
