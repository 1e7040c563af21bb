import type { ComponentChildren } from 'preact';

export interface Column<Row> {
  name: string;
  cell(row: Row): ComponentChildren;
  /** A `wide` column takes the remaining width, and a whole line on a phone. */
  kind?: 'wide' | 'number';
}

export interface TableProps<Row> {
  columns: Column<Row>[];
  rows: Row[];
  /** Returns a stable key, so that a row keeps the focus while other rows are added or removed. */
  keyOf(row: Row): string;
  /** Keeps the columns side by side on a phone, instead of stacking them. */
  narrow?: boolean;
  /** Shown instead of the table if there are no rows. */
  empty: ComponentChildren;
}

export function Table<Row>({ columns, rows, keyOf, narrow, empty }: TableProps<Row>) {
  if (rows.length === 0) return empty;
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
