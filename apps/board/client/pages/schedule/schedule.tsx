import { Durations } from '../../charts/durations.tsx';
import { useLive } from '../../data/live.ts';
import { href, pathOf } from '../../data/location.ts';
import { settings } from '../../data/settings.ts';
import type { Schedule, ScheduleData } from '../../data/shapes.ts';
import { Card, Code, Facts, Heading } from '../../parts/frame.tsx';
import { Empty, Notice, Pending } from '../../parts/notice.tsx';
import { RunLink, why } from '../../parts/run-parts.tsx';
import { Status } from '../../parts/status.tsx';
import { Ago, Time } from '../../parts/time.tsx';
import { dateTime, duration, fromNow, plural } from '../../words.ts';
import { RecentChanges } from '../changes.tsx';
import { Tags } from '../schedules.tsx';
import { Controls } from './controls.tsx';
import { History } from './history.tsx';

export function SchedulePage({ id }: { id: string }) {
  const live = useLive<ScheduleData>(pathOf('/page-data/schedules', id));
  const { data } = live;
  const schedule = data?.schedule;
  return (
    <>
      <Heading
        title={id}
        aside={schedule && !settings.readOnly && <Controls schedule={schedule} />}
      >
        {schedule && (
          <>
            <Status kind={schedule.state} /> {schedule.running && <Status kind="running" />}{' '}
            {schedule.words}
          </>
        )}
      </Heading>
      {!data && <Pending live={live} />}
      {data && !schedule && (
        <Notice tone="warn">
          There is no schedule with this id. If it was removed, its history is kept until it
          expires.
        </Notice>
      )}
      {schedule && <Notices schedule={schedule} />}
      {data && (
        <div class="columns lopsided">
          <div class="stack">
            <Card title="Durations">
              <Durations recent={data.recent} />
            </Card>
            <History id={id} zone={schedule?.timezone} />
          </div>
          <div class="stack">
            {schedule && <Definition schedule={schedule} queue={data.queue} />}
            {schedule && <ComingSlots slots={data.coming} schedule={schedule} />}
            <RecentChanges scheduleId={id} />
          </div>
        </div>
      )}
    </>
  );
}

function Notices({ schedule }: { schedule: Schedule }) {
  const { reason, pause, failures, lastRun, source } = schedule;
  return (
    <>
      {reason && <Notice tone="bad">It makes no runs until it is mended. {reason}</Notice>}
      {failures > 0 && lastRun && (
        <Notice tone="bad">
          {failures > 1 ? `${plural(failures, 'run')} in a row failed.` : 'A run failed.'}{' '}
          <RunLink run={lastRun} text={why(lastRun) ?? 'See the last run.'} />
        </Notice>
      )}
      {pause && (
        <Notice tone="warn">
          Paused since {dateTime(pause.at)}
          {pause.until && `, until ${dateTime(pause.until)}`}. {pause.note}
        </Notice>
      )}
      {source && <Owner source={source} />}
    </>
  );
}

export function Owner({ source }: { source: string }) {
  return (
    <Notice>
      Owned by <a href={href('/schedules', { source })}>{source}</a>. An edit or removal made here
      is undone when that file or source is next loaded. A pause is kept.
    </Notice>
  );
}

function Definition({ schedule, queue }: { schedule: Schedule; queue: ScheduleData['queue'] }) {
  const { id, job, when, timezone, input, startAt, endAt, lastSuccessAt, tags, missed } = schedule;
  const length = (given?: string | number) => (typeof given === 'number' ? duration(given) : given);
  const facts = {
    About: schedule.description,
    When: <code>{[when].flat().join('\n')}</code>,
    Zone: timezone,
    Except: schedule.except?.join(', '),
    From: startAt && <Time at={startAt} zone={timezone} />,
    Until: endAt && <Time at={endAt} zone={timezone} />,
    Job: <a href={href('/runs', { job })}>{job}</a>,
    Queue: queue && (
      <a href={href(queue.path)} rel="external">
        {queue.name}
      </a>
    ),
    Tags: tags.length > 0 && <Tags tags={tags} />,
    Missed: missed ?? 'latest',
    Overlap: schedule.overlap ?? (missed === 'all' ? 'queue' : 'skip'),
    'Start within': length(schedule.startWithin),
    Jitter: length(schedule.jitter),
    Limit: schedule.limit,
    Priority: schedule.priority,
    Runs: (
      <a href={href('/runs', { scheduleId: id })}>{schedule.runCount.toLocaleString()} begun</a>
    ),
    'Last success': lastSuccessAt ? <Ago at={lastSuccessAt} /> : 'None yet',
    Input: input !== undefined && <Code value={JSON.stringify(input, null, 2)} />,
  };
  return (
    <Card title="Definition">
      <Facts facts={facts} />
    </Card>
  );
}

function ComingSlots({ slots, schedule }: { slots: string[]; schedule: Schedule }) {
  return (
    <Card title="Coming slots">
      {slots.length > 0 ? (
        <Slots slots={slots} zone={schedule.timezone} />
      ) : (
        <Empty
          title={schedule.state === 'paused' ? 'None until it is resumed.' : 'None is known.'}
        />
      )}
    </Card>
  );
}

export function Slots({ slots, zone }: { slots: string[]; zone: string }) {
  return (
    <ol class="lines">
      {slots.map((at) => (
        <li key={at}>
          <Time at={at} zone={zone} /> <span class="muted">{fromNow(at)}</span>
        </li>
      ))}
    </ol>
  );
}
