import { cpus } from 'node:os';
import { quantile } from './tally.ts';

export function figure(value: number): string {
  return value.toLocaleString('en', { maximumSignificantDigits: 3 });
}

/** The median, and then the least and the most. */
export function spread(values: number[]): string {
  const [least, median, most] = [0, 0.5, 1].map((share) => figure(quantile(values, share)));
  return least === most ? `${median}` : `${median} (${least} to ${most})`;
}

export function printTable(head: string[], rows: string[][]): void {
  for (const cells of [head, head.map(() => '---'), ...rows])
    console.log(`| ${cells.join(' | ')} |`);
  console.log();
}

export function machine(): string {
  return `Node ${process.versions.node}, ${cpus().length} cores of ${cpus()[0]?.model}`;
}
