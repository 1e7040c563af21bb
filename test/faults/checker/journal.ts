import { readFileSync } from 'node:fs';

/** One call of a handler. It has no `end` while it is running, or if its process was killed. */
export interface Start {
  pid: number;
  job: string;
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
}

/** Returns the starts, oldest first. A last line that is still being written is ignored. */
export function readJournal(file: string): Start[] {
  const starts = new Map<string, Start>();
  for (const line of readFileSync(file, 'utf8').split('\n').slice(0, -1)) {
    const { id, ...entry } = JSON.parse(line);
    starts.set(id, { ...starts.get(id), ...entry });
  }
  return [...starts.values()].sort((a, b) => a.start - b.start);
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
