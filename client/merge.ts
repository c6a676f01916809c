import { compareOfType } from '../protocol/conditions.js';
import { parseDecimal } from '../protocol/decimal.js';
import type { FieldType, Value } from '../protocol/model.js';
import type { Row } from './results.js';

/** A stream of pages, with its first already in hand. */
export interface Started {
  rows: Row[] | undefined;
  next(): Promise<Row[] | undefined>;
}

export type Compare = (a: Row, b: Row) => number;

/** A page from each gateway in turn: all are kept busy, and the order is the same on every run. */
export async function* takeTurns(streams: Started[]): AsyncGenerator<Row[]> {
  for (const { rows } of streams) if (rows) yield rows;
  const open = new Set(streams.filter(({ rows }) => rows));
  while (open.size > 0) {
    for (const stream of open) {
      const rows = await stream.next();
      if (rows) yield rows;
      else open.delete(stream);
    }
  }
}

/** Merges streams that are each in order. Ties go to the earlier gateway. */
export async function* mergeInOrder(streams: Started[], compare: Compare): AsyncGenerator<Row[]> {
  const heads = new Set(streams.map((stream) => ({ stream, rows: stream.rows, at: 0 })));
  for (;;) {
    for (const head of heads) {
      while (head.rows?.length === head.at) Object.assign(head, { rows: await head.stream.next(), at: 0 });
      if (!head.rows) heads.delete(head);
    }
    if (heads.size === 0) return;
    const all = [...heads];
    const merged: Row[] = [];
    for (let exhausted = false; !exhausted;) {
      const least = all.reduce((a, b) => (compare(b.rows![b.at]!, a.rows![a.at]!) < 0 ? b : a));
      merged.push(least.rows![least.at++]!);
      exhausted = least.at === least.rows!.length;
    }
    yield merged;
  }
}

/** The order in which gateways sort: text by code point, and empty cells last in either direction. */
export function compareBy(field: string, type: FieldType | undefined, descending: boolean): Compare {
  const compare = (a: Value, b: Value): number => {
    if (type === 'datetime') return Date.parse(a as string) - Date.parse(b as string);
    if (type === 'decimal')
      return compareOfType(type, parseDecimal(`${a as string}`) ?? '', parseDecimal(`${b as string}`) ?? '');
    return typeof a === 'string' ? Buffer.compare(Buffer.from(a), Buffer.from(b as string)) : Number(a) - Number(b);
  };
  return ({ [field]: a = null }, { [field]: b = null }) => {
    if (a === null || b === null) return Number(a === null) - Number(b === null);
    return descending ? compare(b, a) : compare(a, b);
  };
}
