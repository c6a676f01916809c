import { parseScalar, type Scalar, VALUE_EXAMPLES } from '../../protocol/model.js';
import { CellError } from './cell-error.js';
import { keepsWholeDigits } from './numbers.js';

/** An escape, a quotation mark, or a number. */
const TOKEN = /\\.|"|\d[\d.eE+-]*/g;

/** A position, or any JSON. JSON with a number that a double cannot hold would be released changed, and is refused. */
export function parseJsonCell(text: string, type: 'position' | 'structured'): Scalar {
  const value = parseScalar(text, type);
  if (value === undefined) throw new CellError(`Write ${VALUE_EXAMPLES[type]}.`);
  if (type === 'structured' && /\d{16}|\de\+?\d{3}/i.test(text) && hasTooLongNumber(text))
    throw new CellError(
      'A number in this JSON is too long to be held exactly. Put it in quotes, or make the field a string.',
    );
  return value;
}

function hasTooLongNumber(json: string): boolean {
  let isInString = false;
  for (const [token] of json.matchAll(TOKEN)) {
    if (token === '"') isInString = !isInString;
    else if (!isInString && !(Number.isFinite(Number(token)) && keepsWholeDigits(token, 'number'))) return true;
  }
  return false;
}
