import type { ComponentChildren } from 'preact';
import { href, place, scheduleHref } from '../../data/location.ts';
import type { Concern, Overview } from '../../data/shapes.ts';
import { Card } from '../../parts/frame.tsx';
import { RunLink, why } from '../../parts/run-parts.tsx';
import { Icon, type Kind, Status } from '../../parts/status.tsx';
import { Ago } from '../../parts/time.tsx';
import { plural } from '../../words.ts';

interface Item {
  key: string;
  kind: Kind;
  subject: ComponentChildren;
  words: ComponentChildren;
  at?: string;
}

type Trouble = keyof Overview['attention'];

const slotsNotRun = ({ record }: Concern) =>
  record && `${plural(record.count ?? 1, 'slot')}. ${why(record)}`;

const WORDS: Record<Trouble, (concern: Concern) => ComponentChildren> = {
  broken: ({ reason }) => reason,
  failing: ({ record, failures = 1, paused }) => (
    <>
      {failures > 1 && `${failures.toLocaleString()} runs in a row. `}
      {paused && 'It is paused. '}
      {record && <RunLink run={record} text={why(record) ?? 'The last run'} />}
    </>
  ),
  late: ({ reason }) => reason ?? 'It waits for a worker with room for it.',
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
        {items.map(({ key, kind, subject, words, at }) => (
          <li key={`${kind} ${key}`}>
            <Status kind={kind} />
            <strong>{subject}</strong>
            <span class="clamped">{words}</span>
            <span class="muted">{at && <Ago at={at} />}</span>
          </li>
        ))}
      </ul>
    </Card>
  );
}

function systemItems({ workers, queues, counts }: Overview): Item[] {
  const items: Item[] = [];
  if (workers.length === 0) {
    const words = 'Nothing runs until one starts: duly worker FILE, or startWorker in code.';
    const isIdle = counts.active === 0 && queues.every((queue) => queue.counts.waiting === 0);
    items.push({
      key: '',
      kind: isIdle ? 'waiting' : 'down',
      subject: 'No worker is running',
      words,
    });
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
      words: paused ? waiting : `No worker serves it. ${waiting}`,
    });
  }
  return items;
}

function scheduleItems({ attention }: Overview): Item[] {
  return (Object.keys(WORDS) as Trouble[]).flatMap((kind) => {
    const { count, atLeast, items } = attention[kind];
    const shown = items.map((concern): Item => {
      const { scheduleId, record } = concern;
      return {
        key: `schedule ${scheduleId}`,
        kind,
        subject: <a href={scheduleHref(scheduleId)}>{scheduleId}</a>,
        words: WORDS[kind](concern),
        at: record?.finishedAt ?? record?.until ?? record?.dueAt,
      };
    });
    if (count <= items.length) return shown;
    const subject = `${atLeast ? 'At least ' : ''}${plural(count - items.length, 'more schedule')}`;
    const words = !place.get().query.more && <a href={href('/', { more: 'yes' })}>Show more</a>;
    return [...shown, { key: 'more', kind, subject, words }];
  });
}

function runItems({ failedRuns }: Overview): Item[] {
  return failedRuns.map((run) => ({
    key: `run ${run.runId}`,
    kind: 'failed',
    subject: <RunLink run={run} text={`A run of ${run.job}`} />,
    words: why(run),
    at: run.finishedAt,
  }));
}
