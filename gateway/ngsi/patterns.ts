import { RE2JS } from 're2js';
import { quote } from '../../protocol/errors.js';
import { badRequest } from './errors.js';

const LONGEST = 512;
/** Matching takes time in proportion to this, for every character of every entity. */
const MOST_INSTRUCTIONS = 1000;

/** One request's POSIX extended expressions. They run in linear time, here, and are never sent to a broker. */
export class Patterns {
  #left = MOST_INSTRUCTIONS;

  parse(pattern: string): (text: string) => boolean {
    let compiled: RE2JS | undefined;
    try {
      // In POSIX a backslash inside brackets is itself.
      if (pattern.length <= LONGEST)
        compiled = RE2JS.compile(
          pattern.replace(/\\.|\[\^?\]?(?:\[:\w+:\]|[^\]])*\]/g, (part) =>
            part.startsWith('[') ? part.replaceAll('\\', '\\\\') : part,
          ),
        );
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
