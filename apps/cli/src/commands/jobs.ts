import type { Percentiles } from '@duly/engine';
import { show } from '@duly/errors';
import type { ErrorGroup, JobListOptions, JobRecord, JobSpanOptions } from '@duly/producer';
import { roughDuration } from '@duly/recurrence';
import type { Command } from 'commander';
import type { Cli } from '../cli.ts';
import { baseCommand, commandGroup, redisCommand } from '../define-command.ts';
import { pick } from '../flag-values.ts';
import { type PageFlags, printList, withPageFlags } from '../pagination.ts';
import { type Columns, statusCell, table } from '../text/table.ts';
import { countText } from './runs/run-text.ts';

const timesText = (times: Percentiles | undefined) =>
  times && `${roughDuration(times.p50)} / ${roughDuration(times.p95)}`;

const COLUMNS: Columns<JobRecord> = {
  NAME: ({ name }) => name,
  STATE: ({ paused }) => statusCell(paused ? 'paused' : 'active'),
  WORKERS: ({ workers }) => workers,
  WAITING: ({ counts }) => counts.waiting,
  RUNNING: ({ counts }) => counts.running,
  RETRYING: ({ counts }) => counts.retrying,
  SUCCEEDED: ({ outcomes }) => outcomes.succeeded,
  FAILED: ({ outcomes, failureRate }) =>
    failureRate ? `${outcomes.failed} (${Number((failureRate * 100).toPrecision(2))}%)` : 0,
  'TOOK P50 / P95': ({ duration }) => timesText(duration),
  'LATE P50 / P95': ({ lateness }) => timesText(lateness),
};

const ERROR_COLUMNS: Columns<ErrorGroup> = {
  RUNS: countText,
  STATUS: ({ status }) => statusCell(status),
  EXAMPLE: ({ runId }) => runId,
  ERROR: ({ cause }) => cause,
};

export function jobsCommand(cli: Cli) {
  return commandGroup(
    baseCommand('jobs', 'see how jobs are doing, and pause them', 'duly jobs list --sort failed'),
    [
      list(cli),
      get(cli),
      pauseOrResume(
        cli,
        'pause',
        "start none of a job's runs, in any queue; runs in progress finish",
      ),
      pauseOrResume(cli, 'resume', 'resume a paused job'),
    ],
  );
}

function withSpanFlag(command: Command): Command {
  return command.option('--span <span>', 'the period of the figures: hour or day (default: day)');
}

function list(cli: Cli) {
  const summary = 'list jobs, with their counts, times and commonest error';
  const command = redisCommand('list', summary, 'duly jobs list --sort failed --span hour');
  return withPageFlags(withSpanFlag(command))
    .option('--sort <order>', 'name, or failed for the most failures first (default: name)')
    .action(async (flags: PageFlags & JobListOptions) => {
      const { jobs } = await cli.producer();
      const columns: Columns<JobRecord> = { ...COLUMNS, ERROR: ({ errors }) => errors[0]?.cause };
      await printList(
        cli,
        flags,
        'jobs',
        (page) => jobs.list({ ...pick(flags, 'span', 'sort'), ...page }),
        columns,
      );
    });
}

function get(cli: Cli) {
  const summary = "show a job's figures, and its errors by cause";
  return withSpanFlag(redisCommand('get <name>', summary, 'duly jobs get backup')).action(
    async (name: string, { span }: JobSpanOptions) => {
      const job = await (await cli.producer()).jobs.get(name, { span });
      if (job.workers === 0) warnOfNoWorker(cli, name);
      await cli.print(job, () => {
        const errors =
          job.errors.length > 0 ? `\n\n${table(cli.terminal, job.errors, ERROR_COLUMNS)}` : '';
        return table(cli.terminal, [job], COLUMNS) + errors;
      });
    },
  );
}

function pauseOrResume(cli: Cli, call: 'pause' | 'resume', summary: string) {
  return redisCommand(`${call} <name>`, summary, `duly jobs ${call} backup`).action(
    async (name: string) => {
      const { jobs, workers } = await cli.producer();
      await jobs[call](name);
      if (!(await workers.list()).items.some((worker) => worker.jobs.includes(name)))
        warnOfNoWorker(cli, name);
      await cli.print(
        { name, paused: call === 'pause' },
        () => `The job ${show(name)} is ${call}d.`,
      );
    },
  );
}

/** Any name is a valid job, so a mistyped one would otherwise look like a healthy job. */
function warnOfNoWorker(cli: Cli, name: string): void {
  cli.warn(`No live worker has the job ${show(name)}. Check its name with duly jobs list.`);
}
