import { useLive } from '../data/live.ts';
import { href, pathOf, runHref, scheduleHref } from '../data/location.ts';
import { request } from '../data/request.ts';
import { settings } from '../data/settings.ts';
import type { Run, RunData } from '../data/shapes.ts';
import { ActionButton, DialogButton } from '../parts/actions.tsx';
import { Card, Code, Facts, Heading } from '../parts/frame.tsx';
import { Empty, Notice, Pending } from '../parts/notice.tsx';
import { took, triggerOf, why } from '../parts/run-parts.tsx';
import { Status } from '../parts/status.tsx';
import { Time } from '../parts/time.tsx';

const OPEN = ['delayed', 'waiting', 'running', 'retrying'];

export function RunPage({ id }: { id: string }) {
  const live = useLive<RunData>(pathOf('/page-data/runs', id));
  if (!live.data) {
    return (
      <>
        <Heading title="Run" />
        <Pending live={live} />
      </>
    );
  }
  const { run, logs, path, timezone } = live.data;
  const values = { Input: run.input, Progress: run.progress, Result: run.result };
  return (
    <>
      <Heading
        title={`Run of ${run.job ?? run.scheduleId}`}
        aside={<Controls id={id} data={live.data} />}
      >
        <Status kind={run.status} /> <code>{id}</code>
      </Heading>
      {run.reason && <Notice tone="warn">{why(run)}</Notice>}
      {!path && <Notice>Its queue no longer holds it, so only this record is left.</Notice>}
      <div class="columns lopsided">
        <div class="stack">
          <Errors run={run} />
          <Card title="Logs">
            {logs.length > 0 ? (
              <Code text={logs.join('\n')} />
            ) : (
              <Empty title="No line is kept.">
                What a handler writes with <code>ctx.log</code> shows here.
              </Empty>
            )}
          </Card>
          {Object.entries(values).map(
            ([title, value]) =>
              value !== undefined && (
                <Card key={title} title={title}>
                  <Code text={JSON.stringify(value, null, 2)} />
                </Card>
              ),
          )}
        </div>
        <Card title="Details">
          <Facts facts={factsOf(run, timezone)} />
        </Card>
      </div>
    </>
  );
}

function factsOf(run: Run, zone: string | undefined) {
  const { runId, job, scheduleId, parentId } = run;
  const time = (at?: string) => at && <Time at={at} zone={zone} />;
  return {
    Job: job && <a href={href('/runs', { job })}>{job}</a>,
    Schedule: scheduleId && <a href={scheduleHref(scheduleId)}>{scheduleId}</a>,
    'Made by': parentId ? <a href={runHref(parentId)}>{parentId}</a> : triggerOf(run),
    Group: run.groupId,
    Queue: run.queue,
    Priority: run.priority || undefined,
    Due: time(run.dueAt),
    Started: time(run.startedAt),
    Finished: time(run.finishedAt),
    Took: took(run),
    Attempts: run.attempts,
    Children: <a href={href('/runs', { parentId: runId })}>Search for runs that it made</a>,
  };
}

/** Newest first. Only the last ten are kept. */
function Errors({
  run: { error, errors = error ? [error] : [], attempts = 1, status },
}: {
  run: Run;
}) {
  if (errors.length === 0) return null;
  const newest = status === 'succeeded' || status === 'running' ? attempts - 1 : attempts;
  return (
    <Card title="Errors">
      {errors.toReversed().map(({ name, message, stack }, back) => (
        <details key={newest - back} class="attempt" open={back === 0}>
          <summary>
            <strong>Attempt {Math.max(newest, errors.length) - back}</strong> {name}:{' '}
            {message.slice(0, 200)}
          </summary>
          <Code text={stack ?? message} />
        </details>
      ))}
    </Card>
  );
}

function Controls({ id, data: { run, path } }: { id: string; data: RunData }) {
  const post = (rest: string, said: string) => async (fields?: object) => {
    await request('POST', pathOf('/api/runs', id, rest), fields);
    return said;
  };
  return (
    <>
      {!settings.readOnly && path && run.status === 'failed' && (
        <ActionButton
          label="Retry"
          tone="primary"
          work={post('/retry', 'It is back in its queue.')}
        />
      )}
      {!settings.readOnly && OPEN.includes(run.status) && (
        <DialogButton
          label="Cancel the run"
          tone="danger"
          title="Cancel this run?"
          work={post('/cancel', 'It was told to stop.')}
        >
          <p>If it has not begun, it never does. If it is running, its signal is aborted.</p>
          <label>
            Reason
            <input name="reason" maxLength={1000} />
          </label>
        </DialogButton>
      )}
      {path && (
        <a class="button" href={href(path)} rel="external">
          Open in Bull Board
        </a>
      )}
    </>
  );
}
