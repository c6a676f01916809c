import { RE2JS } from 're2js';
import { quote } from '../../../protocol/errors.js';
import { badRequest } from './errors.js';

const LONGEST = 512;
/** Matching takes time in proportion to this, for every character of every entity. */
const MOST_INSTRUCTIONS = 1000;
/** Compiling writes repeats out, so what is far too large is refused by an estimate. */
const MOST_COMPILED = 10 * MOST_INSTRUCTIONS;

/** Quoted text, a count of repeats, what neither adds nor ends an item, or else an escape, a class or a character. */
const TOKEN =
  /\\Q(.*?)(?:\\E|$)|\{(?:\d+,)?(\d+),?\}|(\(\?[\w-]*\)|[*+?])|\\[xpP]\{\^?\w*\}|\\.|\[\^?\]?(?:\[:\^?\w+:\]|\\.|[^\]\\])*\]|./gs;

/** One request's POSIX extended expressions. They run in linear time, here, and are never sent to a broker. */
export class Patterns {
  #left = MOST_INSTRUCTIONS;

  parse(pattern: string): (text: string) => boolean {
    let compiled: RE2JS | undefined;
    try {
      // In POSIX a backslash inside brackets is itself.
      const source = pattern
        .slice(0, LONGEST)
        .replace(/\\.|\[\^?\]?(?:\[:\w+:\]|[^\]])*\]/g, (part) =>
          part.startsWith('[') ? part.replaceAll('\\', '\\\\') : part,
        );
      if (pattern.length <= LONGEST && sizeWrittenOut(source) <= MOST_COMPILED) compiled = RE2JS.compile(source);
    } catch {
      throw badRequest(`${quote(pattern)} is not a regular expression.`);
    }
    if (!compiled || (this.#left -= compiled.programSize()) < 0)
      throw badRequest(
        `A pattern may have ${LONGEST} characters, and a request about ${MOST_INSTRUCTIONS} in all, with repeats written out.`,
      );
    return (text) => compiled.matcher(text).find();
  }
}

function sizeWrittenOut(source: string): number {
  const groupStarts: number[] = [];
  let [size, itemStart] = [0, 0];
  for (const [token, quoted, times, neutral] of source.matchAll(TOKEN)) {
    if (times !== undefined) size += (size - itemStart) * Math.max(Number(times) - 1, 0);
    else if (token === '(') groupStarts.push(size);
    else if (token === ')') itemStart = groupStarts.pop() ?? 0;
    else if (neutral === undefined && quoted !== '') itemStart = (size += quoted?.length ?? 1) - 1;
  }
  return size;
}
