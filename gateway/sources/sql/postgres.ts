import pg from 'pg';
import type { FieldType } from '../../../protocol/model.js';
import type { Connecting } from './connections/connection.js';
import { connectToPostgres } from './connections/postgres.js';
import { type Dialect, orMisfit } from './dialect.js';

const CASTS: Record<FieldType, [column: string, parameter: string]> = {
  string: ['::text collate "C"', '::text'],
  integer: ['', '::bigint'],
  number: ['::double precision', '::double precision'],
  decimal: ['::numeric', '::numeric'],
  boolean: ['', '::integer'],
  date: ['::date', '::date'],
  datetime: ['', '::timestamptz'],
  position: ['', ''],
  structured: ['', ''],
};

export function connect(connecting: Connecting): Dialect {
  return {
    ...(connectToPostgres(connecting) as Dialect),
    quote: (name) => pg.escapeIdentifier(name),
    sorted: (column, type) =>
      type === 'boolean'
        ? `(case when ${column}::text in ('true', '1') then 1 when ${column}::text in ('false', '0') then 0 end)`
        : column + CASTS[type][0],
    selected: (expression, column) => orMisfit(`(${expression})::text`, column),
    guard: (column, type) =>
      type === 'number' || type === 'date' ? `(true or ${column} = null${CASTS[type][0]})` : undefined,
    parameter: (value, type) => [`?${CASTS[type][1]}`, type === 'datetime' ? new Date(value).toISOString() : value],
    among: (column, values) => [`${column}::text = any(?::text[])`, values],
  };
}
