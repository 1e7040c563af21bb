import { Empty } from '../components/notice.tsx';
import type { Timeline } from '../data/types.ts';
import { clockTime, plural } from '../format.ts';
import { BarChart, LegendItem, sum } from './bar-chart.tsx';

const MINUTES_PER_BAR = 10;
/** A minute is crowded if it has at least `slots` slots, and `times` times the average. */
const CROWDED = { slots: 5, times: 2 };

export function TimelineChart({ timeline: { from, minutes, estimated } }: { timeline: Timeline }) {
  const total = sum(minutes);
  if (total === 0) return <Empty title="No slot is due in the next 24 hours." />;
  const time = (minute: number) => clockTime(Date.parse(from) + minute * 60_000);
  const slots = (count: number) => `${estimated ? 'about ' : ''}${plural(count, 'slot')}`;
  const threshold = Math.max(CROWDED.slots, (CROWDED.times * total) / minutes.length);

  const bars = Array.from({ length: minutes.length / MINUTES_PER_BAR }, (_, index) => {
    const start = index * MINUTES_PER_BAR;
    const counts = minutes.slice(start, start + MINUTES_PER_BAR);
    const value = Math.max(...counts);
    return {
      label: `${time(start + counts.indexOf(value))}: ${slots(value)} in that minute`,
      parts: [{ tone: value >= threshold ? 'warn' : 'calm', value }],
    };
  });
  const crowded = [...minutes.entries()].filter(([, count]) => count >= threshold);
  const worst = crowded.toSorted((a, b) => b[1] - a[1]).slice(0, 3);

  return (
    <BarChart
      name="Slots in the next 24 hours"
      bars={bars}
      ticks={[0, 360, 720, 1080, 1440].map(time)}
      scale={(value) => value.toLocaleString()}
    >
      <LegendItem tone="calm">
        The busiest minute in every 10 minutes, of {slots(total)} in total
      </LegendItem>
      {crowded.length > 0 && (
        <LegendItem tone="warn">
          {plural(crowded.length, 'crowded minute')}:{' '}
          {worst.map(([minute, count]) => `${time(minute)} (${count.toLocaleString()})`).join(', ')}
          {crowded.length > worst.length && ' and more'}
        </LegendItem>
      )}
    </BarChart>
  );
}
