import { parses } from './cells/cell-error.js';
import { parseJsonCell } from './cells/json.js';
import { decimalMarkOf, type NumberFormat, type NumberType, parseNumber } from './cells/numbers.js';
import { dayOrderOf, parseDate, parseDateTime, type TimeStyle } from './cells/times.js';
import { parseBoolean } from './cells/words.js';
import type { FieldStyle } from './field-readers.js';

export type Guess = Pick<FieldStyle, 'type' | 'format'>;

/** The narrowest type that all these cells can be read as. Where they could mean two things, or are codes, it is `string`. */
export function guessType(cells: readonly string[]): Guess {
  const texts = [...new Set(cells)].filter((text) => text !== '');
  const all = (parse: (text: string) => unknown): boolean => texts.every((text) => parses(text, parse));
  if (texts.length === 0) return { type: 'string' };
  if (all(parseBoolean) && texts.some((text) => /\D/.test(text))) return { type: 'boolean' };
  if (texts.every((text) => /^[[{]/.test(text)) && all((text) => parseJsonCell(text, 'structured')))
    return { type: 'structured' };

  const orders = new Set(texts.map(dayOrderOf));
  const order = orders.has('dmy') ? 'dmy' : orders.has('mdy') ? 'mdy' : undefined;
  const style: Pick<TimeStyle, 'format'> = order ? { format: order } : {};
  const isRecent = (text: string): boolean => /^(?:19|20)/.test(text) || /\D/.test(text);
  if (texts.every(isRecent) && all((text) => parseDate(text, style))) {
    const hasClock = texts.some((text) => parses(text, (one) => parseDateTime(one, style)) && /\d[:時]/.test(text));
    return { type: hasClock ? 'datetime' : 'date', ...style };
  }

  const marks = new Set(texts.map(decimalMarkOf));
  // A zero in front is part of a code, and 1,234 alone could be a thousand or one.
  const isUnsure =
    !marks.has('decimal-comma') && !marks.has('decimal-point') && texts.some((text) => text.includes(','));
  if (isUnsure || texts.some((text) => /^[+0]\d/.test(text))) return { type: 'string' };
  const format: NumberFormat = marks.has('decimal-comma') ? 'decimal-comma' : 'decimal-point';
  const isLong = texts.some((text) => text.replace(/e.*|\D/gi, '').replace(/^0+/, '').length > 17);
  const types: NumberType[] = isLong
    ? ['decimal']
    : marks.has(format) || marks.has('either')
      ? ['number', 'decimal']
      : ['integer', 'number', 'decimal'];
  const type = types.find((one) => all((text) => parseNumber(text, one, format)));
  return type ? { type, ...(format === 'decimal-comma' && { format }) } : { type: 'string' };
}
