import type { Activity } from '../data/shapes.ts';
import { Empty } from '../parts/notice.tsx';
import { toneOf } from '../parts/status.tsx';
import { clockTime, duration } from '../words.ts';
import { Bars, Key, sum } from './bars.tsx';

const SERIES = [
  ['failed', ({ failed }) => failed, 'failed'],
  ['missed', ({ missed }) => missed, 'missed'],
  ['skipped', ({ skipped, cancelled }) => skipped + cancelled, 'skipped or cancelled'],
  ['succeeded', ({ succeeded }) => succeeded, 'succeeded'],
] as const satisfies [string, (bucket: Activity) => number, string][];

const compact = new Intl.NumberFormat(undefined, { notation: 'compact' });

function ticksOf(buckets: Activity[]): string[] {
  const at = (share: number) => clockTime(buckets[share * buckets.length]?.at ?? 0);
  return [at(0), at(0.25), at(0.5), at(0.75), 'now'];
}

export function Outcomes({ buckets }: { buckets: Activity[] }) {
  const totals = SERIES.map(([, count]) => sum(buckets.map(count)));
  if (sum(totals) === 0) return <Empty title="No run ended in this time." />;
  const bars = buckets.map((bucket) => {
    const some = SERIES.filter(([, count]) => count(bucket) > 0);
    const said = some.map(([, count, name]) => `${count(bucket).toLocaleString()} ${name}`);
    return {
      words: `${clockTime(bucket.at)}: ${said.join(', ') || 'nothing'}`,
      parts: some.map(([kind, count]) => ({ tone: toneOf(kind), value: count(bucket) })),
    };
  });
  return (
    <Bars name="Outcomes over time" bars={bars} ticks={ticksOf(buckets)} scale={compact.format}>
      {SERIES.map(([kind, , name], index) => (
        <Key key={kind} tone={toneOf(kind)}>
          {totals[index]?.toLocaleString()} {name}
        </Key>
      ))}
    </Bars>
  );
}

export function Lateness({ buckets }: { buckets: Activity[] }) {
  if (!buckets.some(({ lateness }) => lateness))
    return <Empty title="No run started in this time." />;
  const bars = buckets.map(({ at, lateness }) => {
    if (!lateness) return { words: `${clockTime(at)}: no run started`, parts: [] };
    const { p50, p95 } = lateness;
    return {
      words: `${clockTime(at)}: half started within ${duration(p50)}, 95% within ${duration(p95)}`,
      parts: [
        { tone: 'busy', value: p50 },
        { tone: 'faint', value: p95 - p50 },
      ],
    };
  });
  return (
    <Bars name="Lateness over time" bars={bars} ticks={ticksOf(buckets)} scale={duration}>
      <Key tone="busy">Median, from due to start</Key>
      <Key tone="faint">95th percentile</Key>
    </Bars>
  );
}
