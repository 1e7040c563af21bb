import { useLive } from '../../data/live.ts';
import { pathOf } from '../../data/location.ts';
import { settings } from '../../data/settings.ts';
import type { Schedule } from '../../data/shapes.ts';
import { Heading } from '../../parts/frame.tsx';
import { Pending } from '../../parts/notice.tsx';
import { Owner } from '../../parts/schedule-parts.tsx';
import { ScheduleForm } from './schedule-form.tsx';

export function NewPage() {
  return (
    <>
      <Heading title="New schedule" />
      <ScheduleForm schedule={{ timezone: settings.timezone }} />
    </>
  );
}

export function EditPage({ id }: { id: string }) {
  const live = useLive<Schedule>(pathOf('/api/schedules', id), 10_000);
  return (
    <>
      <Heading title={`Edit ${id}`}>
        An edit holds from now. It keeps the pause, the count and the history.
      </Heading>
      {live.data?.source && <Owner source={live.data.source} />}
      {live.data ? <ScheduleForm schedule={live.data} /> : <Pending live={live} />}
    </>
  );
}
