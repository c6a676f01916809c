import { SekishoError } from '../../../protocol/errors.js';
import { frame } from '../../../protocol/frame.js';
import { type Page, queryDigest, type Selection } from '../../../protocol/messages/get-data.js';
import { type Scalar, toValue } from '../../../protocol/model.js';
import type { Subject } from '../../grants/principals.js';
import type { HasKeys } from '../../secrets/keys.js';
import { openTicket, padded, sealTicket } from '../../secrets/tickets.js';
import type { Position } from '../../sources/source.js';
import type { MaskedRow } from './mask.js';
import type { Plan } from './plan.js';
import { countUnreadable } from './unreadable.js';

/** The fields that were asked for, each in the form in which it travels. */
export function formatPage({ source, shown }: Plan, rows: MaskedRow[], next: string | null): Page {
  const fields = shown.map((index) => source.fields[index]!);
  return {
    fields,
    rows: rows.map(({ values }) => shown.map((index, at) => toValue(values[index] ?? null, fields[at]!.type))),
    next,
    unreadable: countUnreadable(rows, shown, source),
  };
}

/** The cursor of the page that follows a position. */
export function sealCursor(keys: HasKeys, context: Buffer, plan: Plan, { key, value }: Position): Promise<string> {
  // Even the number of digits in a key or an offset would tell how many rows were withheld.
  const even = (part: Scalar | null): string => padded(JSON.stringify(part), typeof part === 'string' ? 128 : 24);
  return sealTicket(keys, context, `[${plan.source.version},"${orderName(plan)}",${even(key)},${even(value)}]`);
}

/** A position means something in one order only, and a change of rules can change the order. */
export function orderName({ order, sort }: Pick<Plan, 'order' | 'sort'>): string {
  return sort ? `here ${sort.at}` : `source ${order.field ?? ''}`;
}

/** A cursor works under any token of its application, with any page size, but for its own query only. */
export function cursorContextOf({ fingerprint }: Subject, selection: Selection): Buffer {
  const query = { ...selection.query, pageSize: 0, cursor: undefined };
  return frame('sekisho/1 cursor', fingerprint, queryDigest({ ...selection, query }));
}

export async function openCursor(
  keys: HasKeys,
  context: Buffer,
  cursor: string,
): Promise<{ version: number; order: string; after: Position }> {
  const opened = await openTicket<[number, string, Scalar, Scalar | null]>(keys, context, cursor);
  if (!opened)
    throw new SekishoError(
      'cursor-invalid',
      'The cursor is not one that this gateway gave this application for this query.',
    );
  const [version, order, key, value] = opened;
  return { version, order, after: { key, value } };
}
