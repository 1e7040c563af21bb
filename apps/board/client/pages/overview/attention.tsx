import type { ComponentChildren } from 'preact';
import { Card } from '../../components/layout.tsx';
import { RunLink, reasonOf } from '../../components/run.tsx';
import { Icon, Status, type StatusKind } from '../../components/status.tsx';
import { RelativeTime } from '../../components/time.tsx';
import { currentLocation, href, scheduleHref } from '../../data/location.ts';
import type { Concern, Overview } from '../../data/types.ts';
import { plural } from '../../format.ts';

interface Item {
  key: string;
  kind: StatusKind;
  subject: ComponentChildren;
  explanation: ComponentChildren;
  at?: string;
}

type Problem = keyof Overview['attention'];

const slotsNotRun = ({ record }: Concern) =>
  record && `${plural(record.count ?? 1, 'slot')}. ${reasonOf(record)}`;

const EXPLANATIONS: Record<Problem, (concern: Concern) => ComponentChildren> = {
  broken: ({ reason }) => reason,
  failing: ({ record, failures = 1, paused }) => (
    <>
      {failures > 1 && `${failures.toLocaleString()} runs in a row. `}
      {paused && 'It is paused. '}
      {record && <RunLink run={record} text={reasonOf(record) ?? 'The last run'} />}
    </>
  ),
  late: ({ reason }) => reason ?? 'Its run is waiting for a worker with free capacity.',
  skipping: slotsNotRun,
  missed: slotsNotRun,
};

export function Attention({ overview }: { overview: Overview }) {
  const items = [...systemItems(overview), ...scheduleItems(overview), ...runItems(overview)];
  if (items.length === 0) {
    return (
      <p class="card all-well good">
        <Icon kind="succeeded" /> Nothing is failing or late.
      </p>
    );
  }
  return (
    <Card title="Needs attention">
      <ul class="concerns">
        {items.map(({ key, kind, subject, explanation, at }) => (
          <li key={`${kind} ${key}`}>
            <Status kind={kind} />
            <strong>{subject}</strong>
            <span class="clamped">{explanation}</span>
            <span class="muted">{at && <RelativeTime at={at} />}</span>
          </li>
        ))}
      </ul>
    </Card>
  );
}

function systemItems({ workers, queues, counts }: Overview): Item[] {
  const items: Item[] = [];
  if (workers.length === 0) {
    const explanation = 'Start one with duly worker FILE, or with startWorker in code.';
    const isIdle = counts.active === 0 && queues.every((queue) => queue.counts.waiting === 0);
    const kind = isIdle ? 'waiting' : 'down';
    items.push({ key: '', kind, subject: 'No worker is running', explanation });
  }
  for (const { name, path, paused, workers: serving, counts } of queues) {
    if (!paused && (serving > 0 || workers.length === 0 || counts.waiting === 0)) continue;
    const waiting = `${plural(counts.waiting, 'run')} waiting.`;
    items.push({
      key: `queue ${name}`,
      kind: paused ? 'paused' : 'waiting',
      subject: (
        <a href={href(path)} rel="external">
          Queue {name}
        </a>
      ),
      explanation: paused ? waiting : `No worker serves it. ${waiting}`,
    });
  }
  return items;
}

function scheduleItems({ attention }: Overview): Item[] {
  return (Object.keys(EXPLANATIONS) as Problem[]).flatMap((kind) => {
    const { count, atLeast, items } = attention[kind];
    const shown = items.map((concern): Item => {
      const { scheduleId, record } = concern;
      return {
        key: `schedule ${scheduleId}`,
        kind,
        subject: <a href={scheduleHref(scheduleId)}>{scheduleId}</a>,
        explanation: EXPLANATIONS[kind](concern),
        at: record?.finishedAt ?? record?.until ?? record?.dueAt,
      };
    });
    if (count <= items.length) return shown;
    const subject = `${atLeast ? 'At least ' : ''}${plural(count - items.length, 'more schedule')}`;
    const explanation = !currentLocation.get().query.more && (
      <a href={href('/', { more: 'yes' })}>Show more</a>
    );
    return [...shown, { key: 'more', kind, subject, explanation }];
  });
}

function runItems({ failedRuns }: Overview): Item[] {
  return failedRuns.map((run) => ({
    key: `run ${run.runId}`,
    kind: 'failed',
    subject: <RunLink run={run} text={`A run of ${run.job}`} />,
    explanation: reasonOf(run),
    at: run.finishedAt,
  }));
}
