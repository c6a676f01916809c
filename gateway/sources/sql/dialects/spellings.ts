import { usualSpellings } from '../../../../formats/cells/owner-id.js';
import type { Column } from '../values/column.js';

/** No id is longer, so no column that is padded to a width has more spaces after one. */
export const PADDING = ' '.repeat(256);

/** For so few owners, as in an export, it is worth asking for every width. */
const FEW = 8;
const WIDEST = 64;

/** The texts by which a column is searched for some owners. */
export function spellingsFor(ids: readonly string[], { length }: Column): string[] {
  const widths = ids.length <= FEW ? Array.from({ length: WIDEST }, (_, n) => n + 1) : [];
  if (length !== undefined && length <= PADDING.length) widths.push(length);
  return [
    ...new Set(ids.flatMap((id) => [...usualSpellings(id), `"${id}"`, ...widths.map((width) => id.padEnd(width))])),
  ];
}

/** What `lower(trim(text))` gives, where that knows only ASCII. */
export function foldAscii(text: string): string {
  return text.replace(/^ +| +$/g, '').replace(/[A-Z]/g, (letter) => letter.toLowerCase());
}
