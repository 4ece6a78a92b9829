import { tenantHolder } from '../../policy/holder.js';

export type Json = Record<string, unknown>;

/** How one kind of record is kept. */
export interface Table<Row> {
  readonly name: string;
  /** Its name in the audit trail and in messages. */
  readonly noun: string;
  /** Also the order of its lists. */
  readonly key: readonly (keyof Row & string)[];
  readonly newestFirst?: boolean;
  readonly columns: { readonly [Field in keyof Row]-?: 'value' | 'serial' | 'time' | 'map' | 'hidden' };
  /** The field that names whose record it is, as a holder or as a tenant's id. */
  readonly owner?: { readonly field: keyof Row & string; readonly is: 'holder' | 'tenant' };
  /** What sidecars must reload when a row changes. */
  readonly cached?: (row: Row) => 'holder' | 'settings';
}

export const columnOf = (field: string): string => field.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

export const fieldsOf = <Row>(table: Table<Row>) => Object.keys(table.columns) as (keyof Row & string)[];

export function holderOf<Row>({ owner }: Table<Row>, row: Row): string | undefined {
  const name = owner && (row[owner.field] as string | undefined);
  if (!name) return undefined;
  return owner.is === 'tenant' ? tenantHolder(name) : name;
}

export function toColumn<Row>(table: Table<Row>, field: keyof Row, value: unknown): unknown {
  if (table.columns[field] === 'time') return new Date(value as number).toISOString();
  return table.columns[field] === 'map' ? Object.fromEntries(value as Map<string, unknown>) : value;
}

export function toJson<Row>(table: Table<Row>, row: Row, fields = fieldsOf(table)): Json {
  const present = fields.filter((field) => row[field] !== undefined);
  return Object.fromEntries(present.map((field) => [columnOf(field), toColumn(table, field, row[field])]));
}

/** A record as the audit trail and notifications show it. */
export function toPublicJson<Row>(table: Table<Row>, row: Row): Json {
  const shown = fieldsOf(table).filter((field) => table.columns[field] !== 'hidden');
  return toJson(table, row, shown);
}

export function fromJson<Row>(table: Table<Row>, stored: Json): Row {
  const row: Json = {};
  for (const field of fieldsOf(table)) {
    const value = stored[columnOf(field)] ?? undefined;
    if (value === undefined) continue;
    if (table.columns[field] === 'time') row[field] = Date.parse(value as string);
    else row[field] = table.columns[field] === 'map' ? new Map(Object.entries(value as Json)) : value;
  }
  return row as Row;
}
