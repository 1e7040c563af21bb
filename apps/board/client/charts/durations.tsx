import type { Run } from '../data/shapes.ts';
import { Empty } from '../parts/notice.tsx';
import { lengthOf } from '../parts/run-parts.tsx';
import { toneOf } from '../parts/status.tsx';
import { dateTime, duration, plural } from '../words.ts';
import { Bars, Key } from './bars.tsx';

export function Durations({ recent }: { recent: Run[] }) {
  const runs = recent.toReversed().flatMap((run) => {
    const length = lengthOf(run);
    return length === undefined ? [] : [{ ...run, length }];
  });
  if (runs.length === 0) return <Empty title="No run has ended yet." />;
  const lengths = runs.map(({ length }) => length).sort((a, b) => a - b);
  const bars = runs.map(({ status, dueAt, length }) => ({
    words: `${dateTime(dueAt)}: ${status} after ${duration(length)}`,
    // A run that took no time at all is still to be seen.
    parts: [{ tone: toneOf(status), value: length || 0.1 }],
  }));
  return (
    <Bars name="Durations of recent runs" bars={bars} ticks={['older', 'newer']} scale={duration}>
      {[...new Set(runs.map(({ status }) => status))].sort().map((status) => (
        <Key key={status} tone={toneOf(status)}>
          {status}
        </Key>
      ))}
      <span>
        Median {duration(lengths[lengths.length >> 1] ?? 0)}, longest{' '}
        {duration(lengths.at(-1) ?? 0)}, of {plural(runs.length, 'run')}
      </span>
    </Bars>
  );
}
