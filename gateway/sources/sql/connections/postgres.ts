import pg from 'pg';
import type { Connecting, Connection } from './connection.js';

export function connectToPostgres({ url, password, timeoutMs }: Connecting): Connection {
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
    async rows(text, values) {
      let count = 0;
      return (
        await pool.query<(string | null)[]>({
          text: text.replace(/\?/g, () => `$${++count}`),
          values,
          rowMode: 'array',
          types: { getTypeParser: () => (text: string) => text },
        })
      ).rows;
    },
    isPlain: (error) => !(error instanceof pg.DatabaseError) || /^(?:08|28|3D|42|53|57)/.test(error.code ?? ''),
    close: () => pool.end(),
  };
}
