import { readFileSync } from 'node:fs';

/**
 * One call of a handler or, in a pipeline, of a step's function. It has no `end` while it is running,
 * or if its process was killed.
 */
export interface Start {
  id: string;
  pid: number;
  job: string;
  queue: string;
  key?: string;
  tenant?: string;
  runId: string;
  scheduleId?: string;
  dueAt: number;
  attempt: number;
  start: number;
  end?: number;
  how?: 'returned' | 'threw' | 'limited';
  abortedAt?: number;
  /** For a child: its parent, and its position in the parent's call. */
  parentId?: string;
  position?: number;
  step?: string;
  /** True if a pass of the handler got this start's result from `ctx.step`. */
  isStored?: true;
  /** For a pipeline's last step: the records that the handler got from `callMany`. */
  children?: { runId: string }[];
}

/** Returns the starts, oldest first. A last line that is still being written is ignored. */
export function readJournal(file: string): Start[] {
  const starts = new Map<string, Start>();
  // The journal of a long storm does not fit in one string.
  const bytes = readFileSync(file);
  for (let from = 0, to = bytes.indexOf(10); to >= 0; from = to + 1, to = bytes.indexOf(10, from)) {
    const entry = JSON.parse(bytes.toString('utf8', from, to));
    starts.set(entry.id, Object.assign(starts.get(entry.id) ?? {}, entry));
  }
  return [...starts.values()].sort((a, b) => a.start - b.start);
}

/** Names the work that a start does: that of a run, or of one step of a run. */
export function workOf({ runId, step }: Start): string {
  return step === undefined ? runId : `${runId} in the step ${step}`;
}

export function groupBy<T>(items: T[], keyOf: (item: T) => unknown): Map<unknown, T[]> {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(item);
  }
  return groups;
}
