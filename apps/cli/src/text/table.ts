import stringWidth from 'string-width';
import type { Colour, Terminal } from '../terminal.ts';
import { sanitize } from './sanitize.ts';

export type Cell = string | number | undefined | { text: string; colour: Colour | undefined };

/** Maps each column's heading to the function that reads its cell from a row. */
export type Columns<Row> = Record<string, (row: Row) => Cell>;

const STATUS_COLOURS: [status: RegExp, colour: Colour][] = [
  [/^(succeeded|active|ok)$/, 'green'],
  [/^(failed|broken|missed|problem|halted)$/, 'red'],
  [/^(paused|retrying|skipped|cancelled|warning|slow|held|stopping)$/, 'yellow'],
  [/^(running|started)$/, 'cyan'],
];

export function statusCell(text: string): Exclude<Cell, string | number | undefined> {
  return { text, colour: STATUS_COLOURS.find(([pattern]) => pattern.test(text))?.[1] };
}

/** Leaves out columns that are empty in every row. Never truncates, so that ids can be copied. */
export function table<Row>(terminal: Terminal, rows: readonly Row[], columns: Columns<Row>) {
  const filled = Object.entries(columns)
    .map(([heading, cellOf]) => ({ heading, cells: rows.map(cellOf) }))
    .filter(({ cells }) => cells.some((cell) => cell !== undefined));
  const headings = filled.map(({ heading }): Cell => ({ text: heading, colour: 'bold' }));
  const body = rows.map((_, row) => filled.map(({ cells }) => cells[row] ?? '-'));
  return alignColumns(terminal, [headings, ...body]);
}

/** Formats one record, with a field on each line. */
export function fieldList(terminal: Terminal, record: object): string {
  const given = Object.entries(record).filter(([, value]) => value !== undefined);
  return alignColumns(
    terminal,
    given.map(([name, value]) => [{ text: name, colour: 'bold' }, cellOf(name, value)]),
  );
}

function cellOf(name: string, value: unknown): Cell {
  if (value instanceof Date) return value.toISOString();
  if (typeof value !== 'string') return JSON.stringify(value);
  return name === 'status' || name === 'state' ? statusCell(value) : value;
}

export function alignColumns(terminal: Terminal, rows: Cell[][]): string {
  const widths: number[] = [];
  const measured = rows.map((row) =>
    row.map((cell, column) => {
      const { text, colour } = typeof cell === 'object' ? cell : { text: `${cell ?? ''}` };
      const shown = sanitize(text);
      const width = /^[ -~]*$/.test(shown) ? shown.length : stringWidth(shown);
      widths[column] = Math.max(widths[column] ?? 0, width);
      return { shown: terminal.paint(colour, shown), width };
    }),
  );
  const line = (row: (typeof measured)[number]) =>
    row.map(({ shown, width }, column) =>
      column === row.length - 1 ? shown : shown + ' '.repeat((widths[column] ?? 0) - width + 2),
    );
  return measured.map((row) => line(row).join('').trimEnd()).join('\n');
}
