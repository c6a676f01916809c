import { decimalRange, parseDecimal } from '../../protocol/decimal.js';
import { parseScalar, type Scalar, VALUE_EXAMPLES } from '../../protocol/model.js';
import { CellError } from './cell-error.js';
import { halfWidth } from './text.js';

export const NUMBER_FORMATS = ['decimal-point', 'decimal-comma'] as const;
export type NumberFormat = (typeof NUMBER_FORMATS)[number];

export type NumberType = 'integer' | 'number' | 'decimal';

// Groups of thousands may be set off by the other mark, a space or an apostrophe.
const SHAPES: Record<NumberFormat, RegExp> = {
  'decimal-point': /^[+-]?(?:\d*|[1-9]\d{0,2}([, '’])\d{3}(?:\1\d{3})*)(?:\.\d*)?(?:e[+-]?\d+)?$/i,
  'decimal-comma': /^[+-]?(?:\d*|[1-9]\d{0,2}([. '’])\d{3}(?:\1\d{3})*)(?:,\d*)?(?:e[+-]?\d+)?$/i,
};

/** What a number such as 1,5 shows of its file's decimal mark; `either` for 1,234, which needs to be told. */
export function decimalMarkOf(text: string): NumberFormat | 'either' | undefined {
  const plain = tidy(text);
  if (!/[.,]/.test(plain)) return undefined;
  const [point, comma] = NUMBER_FORMATS.map((format) => SHAPES[format].test(plain));
  return point && comma ? 'either' : point ? 'decimal-point' : comma ? 'decimal-comma' : undefined;
}

/**
 * Reads a number whose file does not show its decimal mark, where only one reading is in use. Semicolons between cells
 * are the sign of a country in which 1.234 may be a thousand and more.
 */
export function soleReading(text: string, type: NumberType, semicolons: boolean): NumberFormat {
  const plain = tidy(text);
  const hasComma = plain.includes(',');
  if (!hasComma && !semicolons) return 'decimal-point';
  if (type === 'integer' && !(semicolons && plain.endsWith('000'))) return hasComma ? 'decimal-point' : 'decimal-comma';
  throw new CellError(
    'The mark could set off thousands or decimals, and no other cell settles it. Give the column the format decimal-point or decimal-comma.',
  );
}

export function parseNumber(text: string, type: NumberType, format: NumberFormat): Scalar {
  const plain = tidy(text);
  const standard =
    format === 'decimal-point' ? plain.replace(/[, '’]/g, '') : plain.replace(/[. '’]/g, '').replace(',', '.');
  const value = SHAPES[format].test(plain) ? parseScalar(standard, type) : undefined;
  if (value !== undefined && keepsWholeDigits(standard, type)) return value;
  const tooLong = value !== undefined || (type === 'integer' && /^[+-]?\d{16,}$/.test(standard));
  throw new CellError(
    tooLong
      ? 'This number is too long to be held exactly. Make the field a decimal or a string.'
      : `This is not ${VALUE_EXAMPLES[type]}. Write one without a unit, or leave the cell empty.`,
  );
}

/**
 * A `number` is the nearest double, so a long fraction is rounded. No digit before the point may change, though, and an
 * `integer` must not be the result of any rounding.
 */
export function keepsWholeDigits(standard: string, type: NumberType): boolean {
  if (standard.length < 16 || type === 'decimal') return true;
  const nearest = Number(standard);
  if (type === 'number' && (Math.abs(nearest) <= Number.MAX_SAFE_INTEGER || /e/i.test(standard))) return true;
  const [written, held] = [standard, String(nearest)].map(parseDecimal);
  return written !== undefined && held !== undefined && decimalRange(written)[0] === decimalRange(held)[0];
}

function tidy(text: string): string {
  if (/^[\d.,-]*$/.test(text)) return text;
  // Not NFKC, which would make 102 of 10².
  return halfWidth(text).replace(/\s/g, ' ').replace('−', '-');
}
