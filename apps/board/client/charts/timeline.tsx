import type { Timeline } from '../data/shapes.ts';
import { Empty } from '../parts/notice.tsx';
import { clockTime, plural } from '../words.ts';
import { Bars, Key, sum } from './bars.tsx';

const MINUTES_A_BAR = 10;
/** A minute is crowded with at least this many slots, and this many times the average. */
const CROWDED = { slots: 5, times: 2 };

export function TimelineChart({ timeline: { from, minutes, estimated } }: { timeline: Timeline }) {
  const total = sum(minutes);
  if (total === 0) return <Empty title="No slot is due in the next 24 hours." />;
  const time = (minute: number) => clockTime(Date.parse(from) + minute * 60_000);
  const slots = (count: number) => `${estimated ? 'about ' : ''}${plural(count, 'slot')}`;
  const crowd = Math.max(CROWDED.slots, (CROWDED.times * total) / minutes.length);

  const bars = Array.from({ length: minutes.length / MINUTES_A_BAR }, (_, index) => {
    const start = index * MINUTES_A_BAR;
    const stretch = minutes.slice(start, start + MINUTES_A_BAR);
    const value = Math.max(...stretch);
    return {
      words: `${time(start + stretch.indexOf(value))}: ${slots(value)} in that minute`,
      parts: [{ tone: value >= crowd ? 'warn' : 'calm', value }],
    };
  });
  const crowded = [...minutes.entries()].filter(([, count]) => count >= crowd);
  const worst = crowded.toSorted((a, b) => b[1] - a[1]).slice(0, 3);

  return (
    <Bars
      name="Slots in the next 24 hours"
      bars={bars}
      ticks={[0, 360, 720, 1080, 1440].map(time)}
      scale={(value) => value.toLocaleString()}
    >
      <Key tone="calm">The busiest minute of each ten, of {slots(total)} in all</Key>
      {crowded.length > 0 && (
        <Key tone="warn">
          {plural(crowded.length, 'crowded minute')}:{' '}
          {worst.map(([minute, count]) => `${time(minute)} (${count.toLocaleString()})`).join(', ')}
          {crowded.length > worst.length && ' and more'}
        </Key>
      )}
    </Bars>
  );
}
