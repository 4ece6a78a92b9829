import type { ComponentChildren } from 'preact';
import { Empty } from './states.js';

export interface Column<Row> {
  readonly title: string;
  /** A column of actions shows no title. */
  readonly kind?: 'number' | 'actions';
  cell(row: Row): ComponentChildren;
}

interface TableProps<Row> {
  readonly rows: readonly Row[];
  readonly columns: readonly (Column<Row> | false)[];
  readonly empty: ComponentChildren;
  keyOf(row: Row): string;
}

/** On a narrow screen each row becomes a block of labelled values. */
export function Table<Row>({ rows, columns, empty, keyOf }: TableProps<Row>) {
  if (rows.length === 0) return <Empty>{empty}</Empty>;
  const shown = columns.filter((column) => column !== false);
  return (
    <table class="list">
      <thead>
        <tr>
          {shown.map(({ title, kind }) => (
            <th key={title} scope="col" class={kind}>
              <span class={kind === 'actions' ? 'unseen' : undefined}>{title}</span>
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map((row) => (
          <tr key={keyOf(row)}>
            {shown.map(({ title, kind, cell }) => (
              <td key={title} class={kind} data-label={title}>
                <div>{cell(row)}</div>
              </td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}
