import type { ComponentChildren } from 'preact';

export interface Column<Row> {
  name: string;
  cell(row: Row): ComponentChildren;
  /** `wide` takes the room that is left, and on a phone a whole line. */
  kind?: 'wide' | 'number';
}

interface Props<Row> {
  columns: Column<Row>[];
  rows: Row[];
  /** Keeps the focus on a row while others come and go. */
  keyOf(row: Row): string;
  /** It has so few columns that it stays a table on a phone. */
  narrow?: boolean;
}

export function Table<Row>({ columns, rows, keyOf, narrow }: Props<Row>) {
  return (
    <table class={narrow ? undefined : 'stacks'}>
      <thead>
        <tr>
          {columns.map(({ name, kind }) => (
            <th key={name} scope="col" class={kind}>
              {name}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map((row) => (
          <tr key={keyOf(row)}>
            {columns.map(({ name, kind, cell }) => (
              <td key={name} class={kind} data-name={name}>
                {cell(row)}
              </td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}
