import { ActionButton, DialogButton } from '../components/actions.tsx';
import { Card, Code, Heading, PropertyList } from '../components/layout.tsx';
import { Empty, Loading, Notice } from '../components/notice.tsx';
import { durationText, reasonOf, triggerOf } from '../components/run.tsx';
import { Status } from '../components/status.tsx';
import { Time } from '../components/time.tsx';
import { postAction } from '../data/action.ts';
import { href, pathOf, runHref, scheduleHref } from '../data/location.ts';
import { usePoll } from '../data/poll.ts';
import { settings } from '../data/settings.ts';
import type { Run, RunData } from '../data/types.ts';

const UNFINISHED = ['delayed', 'waiting', 'running', 'retrying'];

export function RunPage({ id }: { id: string }) {
  const poll = usePoll<RunData>(pathOf('/page-data/runs', id));
  if (!poll.data) {
    return (
      <>
        <Heading title="Run" />
        <Loading poll={poll} />
      </>
    );
  }
  const { run, logs, path, timezone } = poll.data;
  const values = { Input: run.input, Progress: run.progress, Result: run.result };
  return (
    <>
      <Heading
        title={`Run of ${run.job ?? run.scheduleId}`}
        aside={<Controls id={id} data={poll.data} />}
      >
        <Status kind={run.status} /> <code>{id}</code>
      </Heading>
      {run.reason && <Notice tone="warn">{reasonOf(run)}</Notice>}
      {!path && <Notice>The run was trimmed from its queue. Only this record remains.</Notice>}
      <div class="columns lopsided">
        <div class="stack">
          <Errors run={run} />
          <Card title="Logs">
            {logs.length > 0 ? (
              <Code text={logs.join('\n')} />
            ) : (
              <Empty title="No log lines are stored.">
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
          <PropertyList properties={propertiesOf(run, timezone)} />
        </Card>
      </div>
    </>
  );
}

function propertiesOf(run: Run, zone: string | undefined) {
  const { runId, job, scheduleId, parentId, tenant } = run;
  const time = (at?: string) => at && <Time at={at} zone={zone} />;
  return {
    Job: job && <a href={href('/runs', { job })}>{job}</a>,
    Schedule: scheduleId && <a href={scheduleHref(scheduleId)}>{scheduleId}</a>,
    'Enqueued by': parentId ? <a href={runHref(parentId)}>{parentId}</a> : triggerOf(run),
    Tenant: tenant && <a href={href('/runs', { tenant })}>{tenant}</a>,
    Group: run.groupId,
    Queue: run.queue,
    Priority: run.priority || undefined,
    Due: time(run.dueAt),
    Started: time(run.startedAt),
    Finished: time(run.finishedAt),
    Took: durationText(run),
    Attempts: run.attempts,
    Children: <a href={href('/runs', { parentId: runId })}>Find the runs that it enqueued</a>,
  };
}

/** Shows the error of each failed attempt, newest first. A run keeps only its last ten errors. */
function Errors({ run }: { run: Run }) {
  const { error, errors = error ? [error] : [], attempts = 1, status } = run;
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
  const post = (rest: string, message: string) =>
    postAction(pathOf('/api/runs', id, rest), message);
  return (
    <>
      {!settings.readOnly && path && run.status === 'failed' && (
        <ActionButton
          label="Retry"
          tone="primary"
          action={post('/retry', 'The run is back in its queue.')}
        />
      )}
      {!settings.readOnly && UNFINISHED.includes(run.status) && (
        <DialogButton
          label="Cancel the run"
          tone="danger"
          title="Cancel this run?"
          action={post('/cancel', 'The run is being cancelled.')}
        >
          <p>A waiting run will not start. A running one has its abort signal triggered.</p>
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
