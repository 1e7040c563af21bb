import type { RunRecord } from '@duly/engine';
import { relatedErrors, shorten } from '@duly/errors';
import { roughDuration } from '@duly/recurrence';
import type { Terminal } from '../../terminal.ts';
import { sanitize } from '../../text/sanitize.ts';
import { type Columns, fieldList, statusCell } from '../../text/table.ts';
import { timeText } from '../../text/time.ts';

const MAX_NOTE = 200;
const MAX_INPUT = 80;

export const RUN_COLUMNS: Columns<RunRecord> = {
  DUE: ({ dueAt }) => timeText(dueAt),
  STATUS: (run) => statusCell(run.status),
  SLOTS: ({ count }) => count,
  JOB: ({ job }) => job,
  ATTEMPTS: ({ attempts }) => attempts || undefined,
  TOOK: tookText,
  RUN: ({ runId }) => runId,
  NOTE: ({ reason, error }) => shortNote(reason ?? error?.message),
};

export function tookText({ startedAt, finishedAt }: Pick<RunRecord, 'startedAt' | 'finishedAt'>) {
  return startedAt && finishedAt && roughDuration(finishedAt.getTime() - startedAt.getTime());
}

export function shortNote(note: string | undefined, length = MAX_NOTE): string | undefined {
  return note && shorten(note, length);
}

/** Formats a run with its error's causes and inner errors. Only `--json` shows stack traces. */
export function runText(terminal: Terminal, { error, errors = [], ...run }: RunRecord): string {
  const earlier = errors.slice(0, error ? -1 : undefined).map(({ message }) => message);
  const text = fieldList(terminal, {
    ...run,
    'earlier errors': earlier.length > 0 ? earlier : undefined,
    error: error?.message,
  });
  const related = error ? relatedErrors(error).map((line) => `  ${sanitize(line)}`) : [];
  return [text, ...related].join('\n');
}

export function inputPreview({ input }: RunRecord): string | undefined {
  return shortNote(JSON.stringify(input), MAX_INPUT);
}

export function countText({ count, estimated }: { count: number; estimated?: true }) {
  return estimated ? `about ${count}` : count;
}
