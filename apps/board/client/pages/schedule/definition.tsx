import { href } from '../../data/location.ts';
import type { Schedule, ScheduleData } from '../../data/shapes.ts';
import { Card, Code, Facts } from '../../parts/frame.tsx';
import { Tags } from '../../parts/schedule-parts.tsx';
import { Ago, Time } from '../../parts/time.tsx';
import { duration, plural } from '../../words.ts';

type Props = { schedule: Schedule } & Pick<ScheduleData, 'queue' | 'policies'>;

export function Definition({ schedule, queue, policies }: Props) {
  const { id, job, when, timezone, input, startAt, endAt, lastSuccessAt, tags } = schedule;
  const { days, dst, keep, pauseAfterFailures } = schedule;
  const facts = {
    Description: schedule.description,
    When: <code>{[when].flat().join('\n')}</code>,
    'Time zone': timezone,
    Except: schedule.except?.join(', '),
    Days: days,
    'Clock changes': listed(dst?.gap && `gap: ${dst.gap}`, dst?.repeat && `repeat: ${dst.repeat}`),
    'Start at': startAt && <Time at={startAt} zone={timezone} />,
    'End at': endAt && <Time at={endAt} zone={timezone} />,
    Job: <a href={href('/runs', { job })}>{job}</a>,
    Queue: queue && (
      <a href={href(queue.path)} rel="external">
        {queue.name}
      </a>
    ),
    Tags: tags.length > 0 && <Tags tags={tags} />,
    Missed: policies?.missed,
    Overlap: policies?.overlap,
    'Start within': length(policies?.startWithin),
    Jitter: length(schedule.jitter),
    Limit: schedule.limit,
    Priority: schedule.priority,
    'Pause after': pauseAfterFailures && inARow(pauseAfterFailures),
    Alerts: alertsOf(schedule),
    Keep: listed(keep?.count && plural(keep.count, 'record'), length(keep?.age)),
    Runs: (
      <a href={href('/runs', { scheduleId: id })}>{schedule.runCount.toLocaleString()} begun</a>
    ),
    'Last success': lastSuccessAt ? <Ago at={lastSuccessAt} /> : 'None yet',
    Input: input !== undefined && <Code text={JSON.stringify(input, null, 2)} />,
  };
  return (
    <Card title="Definition">
      <Facts facts={facts} />
    </Card>
  );
}

function alertsOf({ alert = {} }: Schedule): string {
  if (alert === false) return 'off';
  const { afterFailures, noSuccessFor } = alert;
  return listed(
    afterFailures && `after ${inARow(afterFailures)}`,
    noSuccessFor && `after ${length(noSuccessFor)} with no success`,
  );
}

const inARow = (failures: number) => `${plural(failures, 'failure')} in a row`;
const length = (given?: string | number) => (typeof given === 'number' ? duration(given) : given);
const listed = (...parts: unknown[]) => parts.filter(Boolean).join(', ');
