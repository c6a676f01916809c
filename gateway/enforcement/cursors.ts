import { SekishoError } from '../../protocol/errors.js';
import { frame } from '../../protocol/frame.js';
import { type Page, queryDigest, type Selection } from '../../protocol/messages/get-data.js';
import { type Scalar, toValue } from '../../protocol/model.js';
import type { Gateway } from '../app/gateway.js';
import { openTicket, padded, sealTicket } from '../secrets/tickets.js';
import type { Position } from '../sources/source.js';
import type { Permit, Plan, Released } from './types.js';

/** The fields that were asked for, each in the form in which it travels, and the cursor of the next page. */
export async function pageOf(gateway: Gateway, { parts, rows, next, groups }: Released): Promise<Page> {
  if (groups) return groups;
  const { plan } = parts[0]!;
  const { source, shown } = plan;
  const fields = shown.map((index) => source.fields[index]!);
  // Even the number of digits in a key or an offset would tell how many rows were withheld.
  const even = (value: Scalar | null): string => padded(JSON.stringify(value), typeof value === 'string' ? 128 : 24);
  const position = next && `[${source.version},"${orderName(plan)}",${even(next.key)},${even(next.value)}]`;
  return {
    fields,
    rows: rows.map(({ values }) => shown.map((index, at) => toValue(values[index] ?? null, fields[at]!.type))),
    next: position ? await sealTicket(gateway, plan.cursorContext(), position) : null,
  };
}

/** A position means something in one order only, and a change of rules can change the order. */
export function orderName({ order, sort }: Plan): string {
  return sort ? `here ${sort.at}` : `source ${order.field ?? ''}`;
}

/** A cursor works under any token of its application, with any page size, but for its own query only. */
export function cursorContextOf({ application }: Permit, selection: Selection): Buffer {
  const query = { ...selection.query, pageSize: 0, cursor: undefined };
  return frame('sekisho/1 cursor', application.fingerprint, queryDigest({ ...selection, query }));
}

export async function openCursor(
  gateway: Gateway,
  context: Buffer,
  cursor: string,
): Promise<{ version: number; order: string; after: Position }> {
  const opened = await openTicket<[number, string, Scalar, Scalar | null]>(gateway, context, cursor);
  if (!opened)
    throw new SekishoError(
      'cursor-invalid',
      'The cursor is not one that this gateway gave this application for this query.',
    );
  const [version, order, key, value] = opened;
  return { version, order, after: { key, value } };
}
