import { cpus } from 'node:os';
import { quantile } from './quantile.ts';

export function formatNumber(value: number): string {
  return value.toLocaleString('en', { maximumSignificantDigits: 3 });
}

/** Formats the values as "median (minimum to maximum)". */
export function formatRange(values: number[]): string {
  const [min, median, max] = [0, 0.5, 1].map((share) => formatNumber(quantile(values, share)));
  return min === max ? `${median}` : `${median} (${min} to ${max})`;
}

export function printTable(head: string[], rows: string[][]): void {
  for (const cells of [head, head.map(() => '---'), ...rows])
    console.log(`| ${cells.join(' | ')} |`);
  console.log();
}

export function machine(): string {
  return `Node ${process.versions.node}, ${cpus().length} cores of ${cpus()[0]?.model}`;
}
