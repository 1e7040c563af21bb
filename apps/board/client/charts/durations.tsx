import { Empty } from '../components/notice.tsx';
import { durationOf } from '../components/run.tsx';
import { toneOf } from '../components/status.tsx';
import type { Run } from '../data/types.ts';
import { dateTime, duration, plural } from '../format.ts';
import { BarChart, LegendItem } from './bar-chart.tsx';

export function Durations({ recent }: { recent: Run[] }) {
  const runs = recent.toReversed().flatMap((run) => {
    const length = durationOf(run);
    return length === undefined ? [] : [{ ...run, length }];
  });
  if (runs.length === 0) return <Empty title="No run has ended yet." />;
  const lengths = runs.map(({ length }) => length).sort((a, b) => a - b);
  const bars = runs.map(({ status, dueAt, length }) => ({
    label: `${dateTime(dueAt)}: ${status} after ${duration(length)}`,
    // A value of 0 draws no bar, and a run that took 0 ms should still be visible.
    parts: [{ tone: toneOf(status), value: length || 0.1 }],
  }));
  return (
    <BarChart
      name="Durations of recent runs"
      bars={bars}
      ticks={['older', 'newer']}
      scale={duration}
    >
      {[...new Set(runs.map(({ status }) => status))].sort().map((status) => (
        <LegendItem key={status} tone={toneOf(status)}>
          {status}
        </LegendItem>
      ))}
      <span>
        Median {duration(lengths[lengths.length >> 1] ?? 0)}, longest{' '}
        {duration(lengths.at(-1) ?? 0)}, of {plural(runs.length, 'run')}
      </span>
    </BarChart>
  );
}
