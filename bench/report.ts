import type { Result } from './measured/result.ts';
import { quantile } from './quantile.ts';
import { SIDES, type SideName } from './sides.ts';
import { formatNumber, formatRange, printTable } from './table.ts';
import { type Row, type Target, WORKLOADS, type WorkloadName } from './workloads.ts';

export interface Measurement extends Result {
  name: WorkloadName;
  side: SideName;
}

const DASH = '–';
const COSTS = {
  cpu: 'Node CPU, µs',
  redisCpu: 'Redis CPU, µs',
  scripts: 'scripts',
  commands: 'commands',
};

const numberOrDash = (value: number) => (Number.isNaN(value) ? DASH : formatNumber(value));

function verdict(ratio: number, target: Target | undefined): string[] {
  if (!target) return ['none', DASH];
  const [text, met] =
    'atLeast' in target
      ? [`at least ${target.atLeast}`, ratio >= target.atLeast]
      : [`at most ${target.atMost}`, ratio <= target.atMost];
  return [text, Number.isNaN(ratio) ? DASH : met ? 'yes' : 'no'];
}

/** Prints each side's figures and costs. A dash stands for a figure that was not measured. */
export function printReport(measurements: Measurement[], sides: SideName[]): void {
  const valuesOf = (key: string, side: SideName) =>
    measurements.flatMap((one) => (one.side === side ? (one.figures[key] ?? []) : []));
  const median = (key: string, side: SideName) => quantile(valuesOf(key, side), 0.5);
  const ratio = (key: string, side: SideName) => median(key, side) / median(key, 'BullMQ');
  const measured = (key: string) => sides.some((side) => valuesOf(key, side).length > 0);
  const rows = Object.values(WORKLOADS)
    .flatMap((workload) => Object.entries<Row>(workload.rows))
    .filter(([key]) => measured(key));
  const compared = sides.includes('BullMQ') ? sides.filter((side) => side !== 'BullMQ') : [];

  printTable(
    [
      'row',
      'workload',
      ...sides,
      ...compared.map((side) => `${side} / BullMQ`),
      "Duly's target",
      'met',
    ],
    rows.map(([key, { label, target }]) => [
      key,
      label,
      ...sides
        .map((side) => valuesOf(key, side))
        .map((values) => (values.length > 0 ? formatRange(values) : DASH)),
      ...compared.map((side) => numberOrDash(ratio(key, side))),
      ...verdict(ratio(key, 'Duly'), target),
    ]),
  );
  printTable(
    [`for each item, ${sides.join(' / ')}`, ...Object.values(COSTS)],
    rows
      .filter(([key]) => measured(`${key}.cpu`))
      .map(([key]) => [
        key,
        ...Object.keys(COSTS).map((cost) =>
          sides
            .map((side) =>
              cost !== 'cpu' && SIDES[side].postgres
                ? DASH
                : numberOrDash(median(`${key}.${cost}`, side)),
            )
            .join(' / '),
        ),
      ]),
  );
}
