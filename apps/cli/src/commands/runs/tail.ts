import { once } from 'node:events';
import type { DulyEvent, EventType } from '@duly/engine';
import { roughDuration } from '@duly/recurrence';
import { repeated, wholeNumber } from '@duly/worker';
import type { Cli } from '../../cli.ts';
import { redisCommand } from '../../define-command.ts';
import type { Terminal } from '../../terminal.ts';
import { alignColumns, statusCell } from '../../text/table.ts';
import { timeText } from '../../text/time.ts';

interface Flags {
  job?: string;
  queue?: string;
  tenant?: string;
  schedule?: string;
  type?: EventType[];
  count?: number;
}

const LONGEST_TYPE = 'succeeded'.length;

export function tailCommand(cli: Cli) {
  return redisCommand(
    'tail',
    'print live events from all workers',
    'duly runs tail --type failed --type missed',
  )
    .option('--job <name>', 'only runs of this job')
    .option('--queue <name>', 'only runs in this queue')
    .option('--tenant <name>', 'only runs of this tenant')
    .option('--schedule <id>', 'only runs of this schedule')
    .option('--type <type>', 'only events of this type; repeat for more', repeated)
    .option('--count <count>', 'stop after this many events', wholeNumber)
    .action(async (flags: Flags) => {
      const producer = await cli.producer();
      const countReached = new AbortController();
      const done = AbortSignal.any([countReached.signal, cli.terminal.closed]);
      let left = flags.count ?? Infinity;
      const print = (event: DulyEvent) => {
        if (done.aborted || !matches(event, flags)) return;
        cli.printLine(event, () => eventText(cli.terminal, event));
        if (--left === 0) countReached.abort();
      };
      for (const type of new Set(flags.type ?? ['*' as const])) {
        await producer.subscribe<EventType | '*'>(type, print);
      }
      cli.terminal.note('Listening for events. Ctrl-C stops.');
      if (!done.aborted) await once(done, 'abort');
    });
}

function matches(event: DulyEvent, { job, queue, tenant, schedule }: Flags): boolean {
  const fields: Partial<DulyEvent<'enqueued'>> = { ...event, type: undefined };
  return (
    (job ?? fields.job) === fields.job &&
    (queue ?? fields.queue) === fields.queue &&
    (tenant ?? fields.tenant) === fields.tenant &&
    (schedule ?? fields.scheduleId) === fields.scheduleId
  );
}

function eventText(terminal: Terminal, event: DulyEvent): string {
  const type = { ...statusCell(event.type), text: event.type.padEnd(LONGEST_TYPE) };
  const subject = event.type === 'message' ? event.topic : event.job;
  const rest = [event.runId, ...detailsOf(event)].filter((part) => part !== undefined);
  return alignColumns(terminal, [[timeText(event.at), type, subject, ...rest]]);
}

function* detailsOf(event: DulyEvent): Generator<string | undefined> {
  if ('attempt' in event) yield `attempt ${event.attempt}`;
  if ('duration' in event && event.duration !== undefined) yield roughDuration(event.duration);
  if ('count' in event && event.count !== undefined) yield `${event.count} slots`;
  if ('wait' in event) yield `again in ${roughDuration(event.wait)}`;
  if ('progress' in event) yield JSON.stringify(event.progress);
  if ('data' in event) yield JSON.stringify(event.data);
  if ('error' in event) yield event.error.message;
  if ('reason' in event) yield event.reason;
}
