import { ActionButton, DialogButton } from '../../components/actions.tsx';
import { postAction } from '../../data/action.ts';
import { href, navigate, pathOf, scheduleHref } from '../../data/location.ts';
import { request } from '../../data/request.ts';
import type { Schedule } from '../../data/types.ts';
import { plural } from '../../format.ts';

export function Controls({ schedule: { id, pause, timezone, source } }: { schedule: Schedule }) {
  const path = (rest?: string) => pathOf('/api/schedules', id, rest);
  const post = (rest: string, message: string) => postAction(path(rest), message);

  async function backfill(range: object) {
    const { count } = await request<{ count: number }>('POST', path('/backfill'), range);
    return count === 0 ? 'No past slot is in that range.' : `Backfilling ${plural(count, 'slot')}.`;
  }

  async function remove() {
    await request('DELETE', path());
    navigate(href('/schedules'));
    return `Removed ${id}.`;
  }

  return (
    <>
      <ActionButton label="Run now" tone="primary" action={post('/run-now', 'A run was added.')} />
      {pause ? (
        <ActionButton label="Resume" action={post('/resume', 'Resumed.')} />
      ) : (
        <DialogButton label="Pause" title="Pause this schedule" action={post('/pause', 'Paused.')}>
          <p>
            Slots during the pause are recorded as skipped, and do not run later. A run in progress
            finishes.
          </p>
          <label>
            Note
            <input name="note" maxLength={1000} placeholder="Why the schedule is paused" />
          </label>
          <label>
            For how long
            <input name="for" placeholder="Such as 2h. Default: until resumed" />
          </label>
        </DialogButton>
      )}
      <DialogButton label="Backfill" title="Backfill past slots" action={backfill}>
        <p>
          Each slot in the range gets an extra run, oldest first, even if it ran before. These times
          are in {timezone}.
        </p>
        <label>
          From
          <input name="from" type="datetime-local" required />
        </label>
        <label>
          To, if not now
          <input name="to" type="datetime-local" />
        </label>
      </DialogButton>
      <a class="button" href={scheduleHref(id, '/edit')}>
        Edit
      </a>
      <DialogButton label="Remove" tone="danger" title="Remove this schedule?" action={remove}>
        <p>
          No further slot of <strong>{id}</strong> starts. A run in progress finishes, and the
          history is kept until it expires.{' '}
          {source && `The schedule will be recreated if ${source} still defines it.`}
        </p>
      </DialogButton>
    </>
  );
}
