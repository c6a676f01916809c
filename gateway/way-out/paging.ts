import { SekishoError } from '../../protocol/errors.js';
import { frame } from '../../protocol/frame.js';
import { LIMITS } from '../../protocol/limits.js';
import { queryDigest, type Selection } from '../../protocol/messages/get-data.js';
import type { Scalar } from '../../protocol/model.js';
import { DEFAULT_SUITE, Suite } from '../../protocol/suites.js';
import type { Gateway } from '../gateway.js';
import type { Position, SourceRow } from '../sources/source.js';
import type { Permit, Plan } from './types.js';

/** A cursor travels inside a page that is sealed with the country's suite, and only the gateway opens it. */
const SUITE = new Suite(DEFAULT_SUITE);

/** Takes one page of released rows, and looks one further: a cursor is given only where another released row follows. */
export async function takePage(
  released: AsyncIterable<SourceRow[]>,
  { pageSize, shown }: Plan,
): Promise<{ rows: SourceRow[]; more: boolean }> {
  const rows: SourceRow[] = [];
  let bytes = 0;
  for await (const batch of released) {
    for (const row of batch) {
      if (rows.length === pageSize || bytes >= LIMITS.pageBytes) return { rows, more: true };
      rows.push(row);
      for (const index of shown) bytes += sizeOf(row.values[index]);
    }
  }
  return { rows, more: false };
}

export function positionOf({ key, values }: SourceRow, { source, order }: Plan): Position {
  return { key, value: values[source.fields.findIndex(({ name }) => name === order.field)] ?? null };
}

/** A cursor works under any token of its application, with any page size, but for its own query only. */
export function cursorContextOf({ application }: Permit, selection: Selection): Buffer {
  const query = { ...selection.query, pageSize: 0, cursor: undefined };
  return frame('sekisho/1 cursor', application.fingerprint, queryDigest({ ...selection, query }));
}

export async function cursorAfter(gateway: Gateway, plan: Plan, last: SourceRow): Promise<string> {
  const { key, value } = positionOf(last, plan);
  // The key has a fixed width: even its number of digits would tell how many rows were withheld.
  const plaintext = Buffer.from(JSON.stringify([plan.source.version, String(key).padStart(16, '0'), value]));
  return SUITE.seal(await gateway.keys.cursorKey(), plan.cursorContext(), plaintext).toString('base64url');
}

export async function openCursor(
  gateway: Gateway,
  context: Buffer,
  cursor: string,
): Promise<{ version: number; after: Position }> {
  const plaintext = SUITE.open(await gateway.keys.cursorKey(), context, Buffer.from(cursor, 'base64url'));
  if (!plaintext)
    throw new SekishoError(
      'cursor-invalid',
      'The cursor is not one that this gateway gave this application for this query.',
    );
  const [version, key, value] = JSON.parse(plaintext.toString()) as [number, string, Scalar | null];
  return { version, after: { key: Number(key), value } };
}

function sizeOf(value: Scalar | null | undefined): number {
  return typeof value === 'string' ? Buffer.byteLength(value) + 3 : 12;
}
