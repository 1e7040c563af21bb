import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';

interface Bar {
  /** The bar's values as text, for screen readers and for the legend on hover. */
  label: string;
  /** The stacked segments, from the bottom up. Each tone has a pattern as well as a colour. */
  parts: { tone: string; value: number }[];
}

interface Props {
  name: string;
  bars: Bar[];
  /** The labels of the x axis, which are spread evenly under the bars. */
  ticks: string[];
  scale(value: number): string;
  /** The legend. While a bar is selected, its label is shown instead. */
  children: ComponentChildren;
}

/** A bar chart. An invisible slider over it selects a bar by keyboard, touch or screen reader. */
export function BarChart({ name, bars, ticks, scale, children }: Props) {
  const [selected, select] = useState<number>();
  const top = roundUp(Math.max(...bars.map(({ parts }) => sum(parts.map(({ value }) => value)))));
  const index = selected ?? bars.length - 1;

  function follow({ currentTarget, offsetX }: PointerEvent) {
    const fraction = offsetX / (currentTarget as HTMLElement).clientWidth;
    select(Math.max(Math.min(Math.floor(fraction * bars.length), bars.length - 1), 0));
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
          <div key={at} class={at === selected ? 'bar pointed' : 'bar'}>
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
          aria-valuetext={bars[index]?.label}
          max={bars.length - 1}
          value={index}
          onInput={(event) => select(event.currentTarget.valueAsNumber)}
          onFocus={() => select(index)}
          onBlur={() => select(undefined)}
          onPointerMove={follow}
          onPointerLeave={({ pointerType }) => pointerType === 'mouse' && select(undefined)}
        />
      </div>
      <div class="ticks" aria-hidden="true">
        {ticks.map((tick, at) => (
          <span key={at}>{tick}</span>
        ))}
      </div>
      <p class="legend">{selected === undefined ? children : bars[selected]?.label}</p>
    </div>
  );
}

export function LegendItem({ tone, children }: { tone: string; children: ComponentChildren }) {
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

/** Returns the top of the y axis: a round, even number, so that the midpoint is whole too. */
function roundUp(value: number): number {
  const unit = 10 ** Math.floor(Math.log10(Math.max(value, 1)));
  const tops = [1, 1.2, 1.6, 2, 3, 4, 6, 8, 10].map((step) => Math.round(step * unit));
  return tops.find((top) => top >= value && top % 2 === 0) ?? value;
}
