import { Heading } from '../../components/layout.tsx';
import { Loading } from '../../components/notice.tsx';
import { SourceNotice } from '../../components/schedule.tsx';
import { pathOf } from '../../data/location.ts';
import { usePoll } from '../../data/poll.ts';
import { settings } from '../../data/settings.ts';
import type { Schedule } from '../../data/types.ts';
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
  const poll = usePoll<Schedule>(pathOf('/api/schedules', id), 10_000);
  return (
    <>
      <Heading title={`Edit ${id}`}>
        Changes apply from now on. The schedule keeps its run count and its history, and stays
        paused if it is paused.
      </Heading>
      {poll.data?.source && <SourceNotice source={poll.data.source} />}
      {poll.data ? <ScheduleForm schedule={poll.data} /> : <Loading poll={poll} />}
    </>
  );
}
