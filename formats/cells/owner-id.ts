import { CellError } from './cell-error.js';
import { composed, halfWidth } from './text.js';

const LONGEST = 256;
/** In a form that SQL's regular expressions take too. */
export const UUID_PATTERN = '[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}';
export const UUID = new RegExp(`^${UUID_PATTERN}$`);

/** Printable ASCII without the characters that `canonicalOwnerId` acts on. Nearly every id is such. */
const PLAIN = /^[\x21-\x26\x28-\x2d\x2f-\x3c\x3e-\x7e]*$/;

/** The shapes that a spreadsheet gives to a long number: 1.5E+09, 1,503,960,366 and 1503960366.0. */
const REWRITTEN = /^(?:\d+(?:[.,]\d+)?E\+\d+|\d[.,]\d+E\d+|\d{1,3}(?:,\d{3})+|\d{4,}[.,]0+)$/i;

/**
 * The one form under which an owner is known, whether the id comes from a list, a command, a file or a live row. Width, the
 * composition of accents, surrounding space, a UUID's letter case, a spreadsheet's marks for text and a whole number's `.0` make
 * no difference. Leading zeros and any other letter case do.
 */
export function canonicalOwnerId(text: string): string {
  let id = text;
  // Composing takes quadratic time, and could not shorten such a text to an id.
  if (!PLAIN.test(id) && id.trim().length <= 8 * LONGEST) {
    for (let before; id !== before;) id = unmarked(tidied((before = id)));
    id = id.replace(/^(0|[1-9]\d*)\.0+$/, '$1');
  }
  return isUuid(id) ? id.toLowerCase() : id;
}

export function isUuid(id: string): boolean {
  return id.length === 36 && UUID.test(id);
}

/** An id that someone has written, in its canonical form. What cannot have been meant as an id is refused. */
export function parseOwnerId(text: string): string {
  const id = canonicalOwnerId(text);
  if (id === '') throw new CellError("The owner's id is missing.");
  if (id.length > LONGEST || /\p{C}/u.test(id)) {
    throw new CellError(`An owner's id has at most ${LONGEST} characters, and no invisible ones.`);
  }
  if (/^#(?:N\/A|[A-Z/0]+[!?]|#+)$/.test(id))
    throw new CellError("This is a spreadsheet's error, not an id. Enter the id again.");
  if (REWRITTEN.test(id) || REWRITTEN.test(halfWidth(text).trim())) {
    throw new CellError(
      'A spreadsheet seems to have turned this id into a number. Format the column as text and enter the ids again.',
    );
  }
  return id;
}

/**
 * The spellings of a canonical id that other systems usually keep, itself first. A source that can only look ids up, and not
 * convert them, is asked for these.
 */
export function usualSpellings(id: string): string[] {
  const wide = id.replace(/[!-~]/g, (narrow) => String.fromCharCode(narrow.charCodeAt(0) + 0xfee0));
  const padded = [' ', '  ', '   ', '    ', '\t', '\r', '\n', '\r\n', '\u00a0', '\u3000'].map((space) => id + space);
  const others = [id.toUpperCase(), id.normalize('NFD'), wide, `'${id}`, `${id}.0`, ` ${id}`, ` ${id} `, ...padded];
  return [...new Set([id, ...others.filter((spelling) => canonicalOwnerId(spelling) === id)])];
}

function tidied(text: string): string {
  return composed(halfWidth(text.replace(/[\u200b\u2060\ufeff]/g, ''))).trim();
}

/** ="007", '007 and '=x are the ways of keeping text as text in a spreadsheet. */
function unmarked(text: string): string {
  return /^="(.+)"$/.exec(text)?.[1] ?? text.replace(/^'+(?=[\d=+\-@]|[\da-fA-F]{8}-)/, '');
}
