import type { RunRecord } from '@duly/producer';
import type { Terminal } from '../../terminal.ts';
import { type Columns, fields, status } from '../../text/table.ts';
import { roughDuration, timeText } from '../../text/time.ts';

const MAX_NOTE = 200;

export const RUN_COLUMNS: Columns<RunRecord> = {
  DUE: ({ dueAt }) => timeText(dueAt),
  STATUS: (run) => status(run.status),
  SLOTS: ({ count }) => count,
  JOB: ({ job }) => job,
  ATTEMPTS: ({ attempts }) => attempts || undefined,
  TOOK: ({ startedAt, finishedAt }) =>
    startedAt && finishedAt && roughDuration(finishedAt.getTime() - startedAt.getTime()),
  RUN: ({ runId }) => runId,
  NOTE: ({ reason, error }) => {
    const note = reason ?? error?.message;
    return note && note.length > MAX_NOTE ? `${note.slice(0, MAX_NOTE)}…` : note;
  },
};

/** Stacks are left to `--json`. */
export function runText(terminal: Terminal, { error, errors = [], ...run }: RunRecord): string {
  const earlier = errors.slice(0, error ? -1 : undefined).map(({ message }) => message);
  return fields(terminal, {
    ...run,
    error: error?.message,
    'earlier errors': earlier.length > 0 ? earlier : undefined,
  });
}
