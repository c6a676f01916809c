import { FILE_LIMITS } from './sheet.js';

/** Any kind of space but a line end. */
const SPACE = /[^\S\r\n]|\u200b/;

/**
 * Follows the quotation marks of a CSV file, piece by piece, to pass on whole records without the spaces around their quoted
 * cells. The parser's own trimming of those would refuse a cell such as `"Big" Joe`.
 */
export class QuoteScanner {
  /** The start of a record whose end has not come yet. */
  rest = '';

  constructor(private readonly separator: string) {}

  /** The records that this piece completes. */
  write(piece: string): string {
    const text = this.rest + piece;
    const { tidied, end } = this.#scan(text.slice(0, afterLastLineEnd(text)));
    // No record is this long, and the parser will say so.
    const isOverlong = text.length - end > 2 * FILE_LIMITS.rowBytes;
    this.rest = isOverlong ? '' : text.slice(end);
    return isOverlong ? tidied + text.slice(end) : tidied;
  }

  /** What is left at the end of the file. */
  end(): string {
    const { tidied, end } = this.#scan(this.rest);
    return tidied + this.rest.slice(end);
  }

  /** Tidies `text` up to `end`, which is its length, or the start of a record whose quotes stay open. */
  #scan(text: string): { tidied: string; end: number } {
    const strays: [from: number, to: number][] = [];
    const quoted: [open: number, close: number][] = [];
    let end = text.length;
    for (let open = text.indexOf('"'); open >= 0;) {
      let [before, close] = [open, open];
      while (this.#isSpace(text[before - 1])) before--;
      if (this.#isBorder(text[before - 1])) {
        close = closingQuote(text, open);
        if (close < 0) {
          end = afterLastLineEnd(text, open);
          for (const [from, to] of quoted.reverse()) if (from < end && end <= to) end = afterLastLineEnd(text, from);
          break;
        }
        quoted.push([open, close]);
        let after = close + 1;
        while (this.#isSpace(text[after])) after++;
        if (before < open) strays.push([before, open]);
        if (after > close + 1 && this.#isBorder(text[after])) strays.push([close + 1, after]);
      }
      open = text.indexOf('"', close + 1);
    }
    let [tidied, copied] = ['', 0];
    for (const [from, to] of strays.filter(([from]) => from < end)) {
      tidied += text.slice(copied, from);
      copied = to;
    }
    return { tidied: tidied + text.slice(copied, end), end };
  }

  #isBorder(character: string | undefined): boolean {
    return character === this.separator || character === '\n' || character === '\r' || character === undefined;
  }

  #isSpace(character: string | undefined): boolean {
    return !this.#isBorder(character) && SPACE.test(character!);
  }
}

/** Two marks together stand for one in the cell. */
function closingQuote(text: string, open: number): number {
  let close = text.indexOf('"', open + 1);
  while (close >= 0 && text[close + 1] === '"') close = text.indexOf('"', close + 2);
  return close;
}

function afterLastLineEnd(text: string, before = text.length): number {
  let at = before;
  while (at > 0 && text[at - 1] !== '\n' && text[at - 1] !== '\r') at--;
  return at;
}
