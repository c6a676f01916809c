import { CellError } from '../cells/cell-error.js';
import { type SheetRow, trimCell } from '../sheet.js';
import type { Archive } from './archive.js';
import { GENERAL, type NumberFormat } from './number-formats.js';
import { unescapeText } from './rich-text.js';

/** What the sheets of one workbook share. */
export interface Book {
  archive: Archive;
  strings: string[];
  formats: NumberFormat[];
  date1904: boolean;
  /** Written by a library, which saves 0 or nothing for a formula unless it is told the result. */
  neverCalculated: boolean;
}

export interface StoredCell {
  column: number;
  type: string;
  style: number;
  value?: string;
  formula?: string;
}

/** A cell that is not empty. `SheetRow` explains its members. */
export interface Cell {
  text: string;
  /** Null where that cannot be told. */
  shown?: string | null;
  number?: boolean;
  double?: number;
  dressed?: boolean;
  unusable?: string;
}

const DAY = 86_400_000;

/** Only a text field asks what a cell shows, so only there is a cell refused for its format. */
class ShownCells extends Map<number, string> {
  static readonly UNKNOWN = '';

  override get(column: number): string | undefined {
    const shown = super.get(column);
    if (shown !== ShownCells.UNKNOWN) return shown;
    throw new CellError(
      "What the cell shows cannot be told from its format. Give it a plainer format, or give the field the value's own type.",
    );
  }
}

export function noteCell(
  row: SheetRow,
  column: number,
  { text, shown, number, double, dressed, unusable }: Cell,
): void {
  if (unusable !== undefined) (row.unusable ??= new Map()).set(column, unusable);
  if (number) (row.numbers ??= new Set()).add(column);
  if (double !== undefined) (row.doubles ??= new Map()).set(column, double);
  if (dressed) (row.dressed ??= new Set()).add(column);
  if (shown !== undefined && shown !== text) (row.shown ??= new ShownCells()).set(column, shown ?? ShownCells.UNKNOWN);
}

export function lacksResult({ neverCalculated }: Book, { type, value }: StoredCell): boolean {
  // A formula whose result is empty text has the type "str".
  if (value === undefined || value === '') return value === undefined || type !== 'str' || neverCalculated;
  return neverCalculated && type !== 'b' && type !== 's' && Number(value) === 0;
}

/** Undefined for an empty cell. */
export function readStored({ strings, formats, date1904 }: Book, stored: StoredCell): Cell | undefined {
  const value = stored.value?.trim();
  if (!value) return undefined;
  const format = formats[stored.style] ?? GENERAL;
  switch (stored.type) {
    case 'b':
      return { text: /^(?:1|true)$/i.test(value) ? 'TRUE' : 'FALSE' };
    case 'e':
      return { text: value, unusable: "This is a formula's error. Mend it, or empty the cell." };
    case 'd':
      return { text: value, shown: format.isDate ? format.show(serialOf(value, date1904), date1904) : value };
    case 'n': {
      if (!Number.isFinite(Number(value)))
        return { text: value, unusable: 'This is no number. Mend it, or empty the cell.' };
      const number = withoutNoise(Number(value));
      const isTyped = stored.formula === undefined && !format.isDate;
      return {
        text: format.text(number, date1904),
        shown: format.show(number, date1904),
        number: true,
        double: isTyped && number !== Number(value) ? Number(value) : undefined,
        dressed: format.dressed,
      };
    }
    default: {
      const whole = stored.type === 's' ? strings[Number(value)] : stored.type === 'str' ? unescapeText(value) : value;
      if (whole === undefined) throw new Error('a cell refers to text that it lacks');
      const text = trimCell(whole);
      return text === '' ? undefined : { text, shown: format.showText?.(text) };
    }
  }
}

/**
 * Binary arithmetic makes 110.00000000000001 of 1.1 × 100, and a spreadsheet, which counts 15 digits, holds that to be 110.
 * Such noise is dropped. Any other number keeps every digit.
 */
function withoutNoise(number: number): number {
  if (Number.isInteger(number)) return number;
  const rounded = Number(number.toPrecision(15));
  return rounded === Number(number.toPrecision(12)) ? rounded : number;
}

/** The count of days for a date or a time of day in ISO 8601. A spreadsheet shows the clock that is written, in any zone. */
function serialOf(iso: string, date1904: boolean): number {
  const local = iso.replace(/(?<=:\d\d(?:\.\d+)?)(?:Z|[+-]\d\d:\d\d)$/, '');
  if (/^T?\d\d:/.test(local)) return Date.parse(`1970-01-01T${local.replace('T', '')}Z`) / DAY;
  return Date.parse(local.includes('T') ? `${local}Z` : local) / DAY + (date1904 ? 24_107 : 25_569);
}
