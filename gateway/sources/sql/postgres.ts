import pg from 'pg';
import type { FieldType } from '../../../protocol/model.js';
import { type Connecting, type Dialect, orMisfit } from './dialect.js';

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

export function connect({ url, password, timeoutMs }: Connecting): Dialect {
  const address = new URL(url);
  if (password !== undefined) address.password = encodeURIComponent(password);
  const session = `-c TimeZone=UTC -c DateStyle=ISO -c extra_float_digits=3 -c default_transaction_read_only=on -c statement_timeout=${timeoutMs}`;
  address.searchParams.set('options', `${address.searchParams.get('options') ?? ''} ${session}`.trim());
  const pool = new pg.Pool({
    connectionString: address.href,
    application_name: 'sekisho',
    max: 8,
    connectionTimeoutMillis: timeoutMs,
    query_timeout: timeoutMs,
  }).on('error', () => undefined);
  return {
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
    async rows(text, values) {
      let count = 0;
      return (
        await pool.query<(string | null)[]>({
          text: text.replace(/\?/g, () => `$${++count}`),
          values,
          rowMode: 'array',
        })
      ).rows;
    },
    isPlain: (error) => !(error instanceof pg.DatabaseError) || /^(?:08|28|3D|42|53|57)/.test(error.code ?? ''),
    close: () => pool.end(),
  };
}
