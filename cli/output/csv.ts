import { stringify } from 'csv-stringify/sync';
import type { Value } from '../../protocol/model.js';

/** Also the full-width forms, which Excel runs in East Asian locales, and text that already starts with the guard. */
const FORMULA = /^'*[\s]*[=+\-@＝＋－＠]|^[\t\r]/;

/** Every CSV that Sekisho writes. Text that a spreadsheet would run gets a leading apostrophe; numbers stay numbers, as do the decimals in these columns. */
export function toCsv(rows: readonly (readonly Value[])[], decimals: readonly number[] = []): string {
  return stringify(rows as Value[][], {
    // Quoted, since a spreadsheet in another locale splits at these and would find a formula behind one.
    quoted_match: /[;\t\r\n]/,
    cast: {
      boolean: String,
      object: (value) => JSON.stringify(value),
      string: (text, { index }) =>
        FORMULA.test(text) && !(decimals.includes(index) && /^-[\d.]+$/.test(text)) ? `'${text}` : text,
    },
  });
}
