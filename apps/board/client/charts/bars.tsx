import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';

interface Bar {
  /** All that the bar says, in words. */
  words: string;
  /** From the bottom up. Each tone has a pattern as well as a colour. */
  parts: { tone: string; value: number }[];
}

interface Props {
  name: string;
  bars: Bar[];
  /** Spread evenly under the bars. */
  ticks: string[];
  scale(value: number): string;
  /** The legend. A bar's words stand in its place while that bar is pointed at. */
  children: ComponentChildren;
}

/** An unseen slider lies over the bars, so that keyboards, fingers and screen readers can read each. */
export function Bars({ name, bars, ticks, scale, children }: Props) {
  const [pointed, point] = useState<number>();
  const top = roundUp(Math.max(...bars.map(({ parts }) => sum(parts.map(({ value }) => value)))));
  const index = pointed ?? bars.length - 1;

  function follow({ currentTarget, offsetX }: PointerEvent) {
    const share = offsetX / (currentTarget as HTMLElement).clientWidth;
    point(Math.max(Math.min(Math.floor(share * bars.length), bars.length - 1), 0));
  }

  return (
    <div class="chart">
      <div class="scale" aria-hidden="true">
        <span>{scale(top)}</span>
        <span>{scale(top / 2)}</span>
        <span>0</span>
      </div>
      <div class={`plot ${bars.length > 100 ? 'dense' : ''}`}>
        {bars.map(({ parts }, at) => (
          <div key={at} class={at === pointed ? 'bar pointed' : 'bar'}>
            {parts.map(
              ({ tone, value }) =>
                value > 0 && (
                  <i
                    key={tone}
                    class={`fill ${tone}`}
                    style={{ height: `${(100 * value) / top}%` }}
                  />
                ),
            )}
          </div>
        ))}
        <input
          type="range"
          aria-label={name}
          aria-valuetext={bars[index]?.words}
          max={bars.length - 1}
          value={index}
          onInput={(event) => point(event.currentTarget.valueAsNumber)}
          onFocus={() => point(index)}
          onBlur={() => point(undefined)}
          onPointerMove={follow}
          onPointerLeave={({ pointerType }) => pointerType === 'mouse' && point(undefined)}
        />
      </div>
      <div class="ticks" aria-hidden="true">
        {ticks.map((tick, at) => (
          <span key={at}>{tick}</span>
        ))}
      </div>
      <p class="legend">{pointed === undefined ? children : bars[pointed]?.words}</p>
    </div>
  );
}

export function Key({ tone, children }: { tone: string; children: ComponentChildren }) {
  return (
    <span>
      <i class={`fill ${tone}`} />
      {children}
    </span>
  );
}

export function sum(values: number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

/** The top of the scale: a round number whose half is whole. */
function roundUp(value: number): number {
  const unit = 10 ** Math.floor(Math.log10(Math.max(value, 1)));
  const tops = [1, 1.2, 1.6, 2, 3, 4, 6, 8, 10].map((step) => Math.round(step * unit));
  return tops.find((top) => top >= value && top % 2 === 0) ?? value;
}
