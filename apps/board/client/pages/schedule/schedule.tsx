import { Durations } from '../../charts/durations.tsx';
import { useLive } from '../../data/live.ts';
import { pathOf } from '../../data/location.ts';
import { settings } from '../../data/settings.ts';
import type { Schedule, ScheduleData } from '../../data/shapes.ts';
import { Card, Heading } from '../../parts/frame.tsx';
import { Empty, Notice, Pending } from '../../parts/notice.tsx';
import { RunLink, why } from '../../parts/run-parts.tsx';
import { Owner, Slots } from '../../parts/schedule-parts.tsx';
import { Status } from '../../parts/status.tsx';
import { dateTime, plural } from '../../words.ts';
import { RecentChanges } from '../changes.tsx';
import { Controls } from './controls.tsx';
import { Definition } from './definition.tsx';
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
            {schedule && (
              <Definition schedule={schedule} queue={data.queue} policies={data.policies} />
            )}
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
