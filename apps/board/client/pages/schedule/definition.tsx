import { Card, Code, PropertyList } from '../../components/layout.tsx';
import { Tags } from '../../components/schedule.tsx';
import { RelativeTime, Time } from '../../components/time.tsx';
import { href } from '../../data/location.ts';
import type { Schedule, ScheduleData } from '../../data/types.ts';
import { duration, plural } from '../../format.ts';

type Props = { schedule: Schedule } & Pick<ScheduleData, 'queue' | 'policies'>;

export function Definition({ schedule, queue, policies }: Props) {
  const { id, job, when, timezone, input, startAt, endAt, lastSuccessAt, tags } = schedule;
  const { days, dst, keep, pauseAfterFailures } = schedule;
  const properties = {
    Description: schedule.description,
    When: <code>{[when].flat().join('\n')}</code>,
    'Time zone': timezone,
    Except: schedule.except?.join(', '),
    Days: days,
    'Clock changes': joinParts(
      dst?.gap && `gap: ${dst.gap}`,
      dst?.repeat && `repeat: ${dst.repeat}`,
    ),
    'Start at': startAt && <Time at={startAt} zone={timezone} />,
    'End at': endAt && <Time at={endAt} zone={timezone} />,
    Job: <a href={href('/runs', { job })}>{job}</a>,
    Tenant: schedule.tenant,
    Queue: queue && (
      <a href={href(queue.path)} rel="external">
        {queue.name}
      </a>
    ),
    Tags: tags.length > 0 && <Tags tags={tags} />,
    Missed: policies?.missed,
    Overlap: policies?.overlap,
    'Start within': durationOption(policies?.startWithin),
    Jitter: durationOption(schedule.jitter),
    Limit: schedule.limit,
    Priority: schedule.priority,
    'Pause after': pauseAfterFailures && inARow(pauseAfterFailures),
    Alerts: alertsOf(schedule),
    Keep: joinParts(keep?.count && plural(keep.count, 'record'), durationOption(keep?.age)),
    Runs: (
      <a href={href('/runs', { scheduleId: id })}>{schedule.runCount.toLocaleString()} started</a>
    ),
    'Last success': lastSuccessAt ? <RelativeTime at={lastSuccessAt} /> : 'None yet',
    Input: input !== undefined && <Code text={JSON.stringify(input, null, 2)} />,
  };
  return (
    <Card title="Definition">
      <PropertyList properties={properties} />
    </Card>
  );
}

function alertsOf({ alert = {} }: Schedule): string {
  if (alert === false) return 'off';
  const { afterFailures, noSuccessFor } = alert;
  return joinParts(
    afterFailures && `after ${inARow(afterFailures)}`,
    noSuccessFor && `after ${durationOption(noSuccessFor)} with no success`,
  );
}

const inARow = (failures: number) => `${plural(failures, 'failure')} in a row`;
const durationOption = (given?: string | number) =>
  typeof given === 'number' ? duration(given) : given;
const joinParts = (...parts: unknown[]) => parts.filter(Boolean).join(', ');
