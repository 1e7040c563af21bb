import { go, href, pathOf, scheduleHref } from '../../data/location.ts';
import { request } from '../../data/request.ts';
import type { Schedule } from '../../data/shapes.ts';
import { ActionButton, DialogButton } from '../../parts/actions.tsx';
import { plural } from '../../words.ts';

export function Controls({ schedule: { id, pause, timezone, source } }: { schedule: Schedule }) {
  const path = (rest?: string) => pathOf('/api/schedules', id, rest);
  const post = (rest: string, said: string) => async (fields?: object) => {
    await request('POST', path(rest), fields);
    return said;
  };

  async function backfill(range: object) {
    const { count } = await request<{ count: number }>('POST', path('/backfill'), range);
    return count === 0 ? 'No past slot is in that range.' : `Backfilling ${plural(count, 'slot')}.`;
  }

  async function remove() {
    await request('DELETE', path());
    go(href('/schedules'));
    return `Removed ${id}.`;
  }

  return (
    <>
      <ActionButton label="Run now" tone="primary" work={post('/run-now', 'A run was added.')} />
      {pause ? (
        <ActionButton label="Resume" work={post('/resume', 'Resumed.')} />
      ) : (
        <DialogButton label="Pause" title="Pause this schedule" work={post('/pause', 'Paused.')}>
          <p>Its slots are recorded as skipped, and are not made up. A run under way finishes.</p>
          <label>
            Note
            <input name="note" maxLength={1000} placeholder="Why, for whoever looks next" />
          </label>
          <label>
            For how long
            <input name="for" placeholder="Until it is resumed, or such as 2h" />
          </label>
        </DialogButton>
      )}
      <DialogButton label="Backfill" title="Backfill past slots" work={backfill}>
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
      <DialogButton label="Remove" tone="danger" title="Remove this schedule?" work={remove}>
        <p>
          No further slot of <strong>{id}</strong> starts. A run under way finishes, and the history
          is kept until it expires. {source && `It comes back while ${source} still has it.`}
        </p>
      </DialogButton>
    </>
  );
}
