import { createRequire } from 'node:module';
import type { Value } from '../../protocol/model.js';
import { printable, say, sayJson } from './print.js';

let measure: ((text: string) => number) | undefined;

/** The library is slow to load, and printable ASCII has no need of it. */
function widthOf(text: string): number {
  if (/^[ -~]*$/.test(text)) return text.length;
  measure ??= (createRequire(import.meta.url)('string-width') as typeof import('string-width')).default;
  return measure(text);
}

const textOf = (value: Value): string =>
  printable(typeof value === 'object' && value !== null ? JSON.stringify(value) : String(value ?? ''));

/** Columns as wide as these rows need, with numbers to the right. Later rows can be laid out to the same widths. */
export function columnsFor(rows: readonly (readonly Value[])[]): (row: readonly Value[]) => string {
  const columns = (rows[0] ?? []).map((_, index) => ({
    width: rows.reduce((widest, row) => Math.max(widest, widthOf(textOf(row[index] ?? null))), 0),
    numeric: rows.some((row) => typeof row[index] === 'number'),
  }));
  return (row) =>
    columns
      .map(({ width, numeric }, index) => {
        const text = textOf(row[index] ?? null);
        const padding = ' '.repeat(Math.max(width - widthOf(text), 0));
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
