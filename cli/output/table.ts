import stringWidth from 'string-width';
import type { Value } from '../../protocol/model.js';
import { printable, say, sayJson } from './print.js';

const textOf = (value: Value): string =>
  printable(typeof value === 'object' && value !== null ? JSON.stringify(value) : String(value ?? ''));

/** Columns as wide as these rows need, with numbers to the right. Later rows can be laid out to the same widths. */
export function columnsFor(rows: readonly (readonly Value[])[]): (row: readonly Value[]) => string {
  const columns = (rows[0] ?? []).map((_, index) => ({
    width: rows.reduce((widest, row) => Math.max(widest, stringWidth(textOf(row[index] ?? null))), 0),
    numeric: rows.some((row) => typeof row[index] === 'number'),
  }));
  return (row) =>
    columns
      .map(({ width, numeric }, index) => {
        const text = textOf(row[index] ?? null);
        const padding = ' '.repeat(Math.max(width - stringWidth(text), 0));
        return numeric ? padding + text : text + padding;
      })
      .join('  ')
      .trimEnd();
}

export function table(rows: readonly (readonly Value[])[]): string {
  return rows.map(columnsFor(rows)).join('\n');
}

/** For "--format": JSON as it is, or a table with these headings, of each item's members in order. */
export function sayList(format: string, headings: string[], items: Record<string, Value | string[]>[]): void {
  if (format === 'json') return sayJson(items);
  say(
    table([
      headings,
      ...items.map((item) =>
        Object.values(item).map((value) => (Array.isArray(value) ? (value as string[]).join(', ') : value)),
      ),
    ]),
  );
}
