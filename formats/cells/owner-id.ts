import { CellError } from './cell-error.js';
import { composed, halfWidth } from './text.js';

const LONGEST = 256;

/** The shapes that a spreadsheet gives to a long number: 1.5E+09, 1,503,960,366 and 1503960366.0. */
const REWRITTEN = /^(?:\d+(?:[.,]\d+)?E\+\d+|\d[.,]\d+E\d+|\d{1,3}(?:,\d{3})+|\d{4,}[.,]0+)$/i;

/** An owner's id is text, leading zeros and letter case included. Lists, data files and commands all read it here. */
export function parseOwnerId(text: string): string {
  // Composing takes quadratic time, and could not shorten such a text enough.
  const isAsItStands = /^[\x21-\x7e]*$/.test(text) || text.trim().length > 8 * LONGEST;
  const plain = isAsItStands ? text : composed(halfWidth(text)).trim();
  // ="007" and '=x are the two ways of keeping text as text in a spreadsheet.
  const id = /^="(.+)"$/.exec(plain)?.[1] ?? plain.replace(/^'(?='*[=+\-@])/, '');
  if (id === '') throw new CellError("The owner's id is missing.");
  if (id.length > LONGEST || /\p{C}/u.test(id)) {
    throw new CellError(`An owner's id has at most ${LONGEST} characters, and no invisible ones.`);
  }
  if (/^#(?:N\/A|[A-Z/0]+[!?]|#+)$/.test(id))
    throw new CellError("This is a spreadsheet's error, not an id. Enter the id again.");
  if (REWRITTEN.test(id)) {
    throw new CellError(
      'A spreadsheet seems to have turned this id into a number. Format the column as text and enter the ids again.',
    );
  }
  return id;
}
