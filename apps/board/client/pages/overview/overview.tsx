import { Lateness, Outcomes } from '../../charts/activity.tsx';
import { TimelineChart } from '../../charts/timeline.tsx';
import { useLive } from '../../data/live.ts';
import { place, setQuery } from '../../data/location.ts';
import type { Activity, Overview, Timeline } from '../../data/shapes.ts';
import { Card, Heading } from '../../parts/frame.tsx';
import { Pending } from '../../parts/notice.tsx';
import { plural } from '../../words.ts';
import { Attention } from './attention.tsx';
import { Coming, Queues, Workers } from './lists.tsx';

export function OverviewPage() {
  const live = useLive<Overview>(`/page-data/overview?shown=${place.use().query.more ? 100 : 5}`);
  const { data } = live;
  return (
    <>
      <Heading title="Overview">{data && summaryOf(data)}</Heading>
      {data ? (
        <>
          <Attention overview={data} />
          <ActivityCards />
          <TimelineCard />
          <div class="columns">
            <Coming overview={data} />
            <div class="stack">
              <Workers overview={data} />
              <Queues overview={data} />
            </div>
          </div>
        </>
      ) : (
        <Pending live={live} />
      )}
    </>
  );
}

function summaryOf({ counts, workers }: Overview): string {
  const paused = counts.paused > 0 ? ` (${counts.paused.toLocaleString()} paused)` : '';
  const running = workers.reduce((sum, worker) => sum + worker.running, 0);
  return `${plural(counts.total, 'schedule')}${paused}, ${plural(workers.length, 'worker')}, ${plural(running, 'run')} under way`;
}

function ActivityCards() {
  const span = place.use().query.span === 'day' ? 'day' : 'hour';
  const live = useLive<Activity[]>(`/page-data/activity?span=${span}`, 4000);
  const choice = (
    <select
      aria-label="Span of the charts"
      value={span}
      onChange={(event) => setQuery({ span: event.currentTarget.value })}
    >
      <option value="hour">Last hour</option>
      <option value="day">Last 24 hours</option>
    </select>
  );
  return (
    <div class="columns">
      <Card title="Outcomes" aside={choice}>
        {live.data ? <Outcomes buckets={live.data} /> : <Pending live={live} />}
      </Card>
      <Card title="Lateness">
        {live.data ? <Lateness buckets={live.data} /> : <Pending live={live} />}
      </Card>
    </div>
  );
}

function TimelineCard() {
  const live = useLive<Timeline>('/page-data/timeline', 10_000);
  return (
    <Card title="Next 24 hours">
      {live.data ? <TimelineChart timeline={live.data} /> : <Pending live={live} />}
    </Card>
  );
}
