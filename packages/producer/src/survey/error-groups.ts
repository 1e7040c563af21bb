import type { Engine } from '@duly/engine';
import { countOf, groupBy, type Survey, sampleRuns } from './survey.ts';

/** The runs of one job whose last errors have the same cause. */
export interface ErrorGroup {
  /** The job's name. */
  job: string;
  /** Whether the runs have failed for good, or will be attempted again. */
  status: 'failed' | 'retrying';
  /** The message, with `*` for what differs between runs. Give it as `error` in a filter of runs. */
  cause: string;
  /** The start of one of the messages, as it was. */
  message: string;
  /** The run that has that message. Among failed runs, it is the latest. */
  runId: string;
  /** When the latest of the runs failed. Missing for runs that are retrying. */
  lastFailureAt?: Date;
  /** How many runs there are. Runs that have been trimmed, or retried by hand, do not count. */
  count: number;
  /** Set if `count` comes from a sample. */
  estimated?: true;
}

const MAX_CAUSE_LENGTH = 200;
/** Quoted text, a status or exit code with the words before it, or any other word. */
const TOKEN =
  /"[^"]*"|(?<![\w*])'[^']*'|\b(?:(?:status|code|http|answered):? \d{3}|exit(?:ed with)? (?:code|status) \d{1,3})\b|\w+(?:[.:@+-]\w+)*/gi;

/**
 * Reduces an error's message to what runs with the same cause have in common. Quoted text, addresses
 * and words with digits become `*`. Status codes and exit codes stay.
 */
export function causeOf(message: string): string {
  const [line = ''] = message.trimStart().slice(0, MAX_CAUSE_LENGTH).toWellFormed().split('\n');
  const cause = line.replace(TOKEN, (token) => {
    if (/^["']/.test(token)) return token.length > 2 ? `${token[0]}*${token[0]}` : token;
    return /[\d@]/.test(token) && !token.includes(' ') ? '*' : token;
  });
  return cause.trimEnd() || '(no message)';
}

/** Groups the runs that are retrying, and those that have failed since the survey's start. Largest first. */
export async function groupErrors(engine: Engine, { jobs, since }: Survey): Promise<ErrorGroup[]> {
  const runs = await sampleRuns(
    engine,
    jobs.flatMap(({ name: job, queue, ended, due, later }) => [
      { queue, job, kind: 'failed' as const, min: since, count: ended.failed },
      { queue, job, kind: 'retrying' as const, count: due.retrying + later.retrying },
    ]),
  );
  // A retry by hand clears the message.
  const described = runs
    .filter(({ range, message }) => range.kind === 'failed' || message !== undefined)
    .map((run) => Object.assign(run, { cause: causeOf(run.message ?? '') }));
  return groupBy(described, ({ range, cause }) => `${range.kind} ${cause}\n${range.job}`)
    .map((group): ErrorGroup => {
      const {
        range,
        cause,
        message = '',
        runId,
        at,
      } = group.reduce((a, b) => (b.at >= a.at ? b : a));
      return {
        job: range.job,
        status: range.kind === 'failed' ? 'failed' : 'retrying',
        cause,
        message: message.slice(0, MAX_CAUSE_LENGTH),
        runId,
        ...(range.kind === 'failed' && { lastFailureAt: new Date(at) }),
        ...countOf(group),
      };
    })
    .sort((a, b) => b.count - a.count || (a.cause < b.cause ? -1 : 1));
}
