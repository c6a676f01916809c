import { RE2JS } from 're2js';
import { quote } from '../../protocol/errors.js';
import { badRequest } from './errors.js';

const LONGEST = 512;
const LARGEST_PROGRAM = 5000;

/** A caller's POSIX extended expression. It runs in linear time, here, and is never sent to a broker. */
export function parsePattern(pattern: string): (text: string) => boolean {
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
  if (!compiled || compiled.programSize() > LARGEST_PROGRAM)
    throw badRequest(`A pattern may have ${LONGEST} characters, and few repeats.`);
  return (text) => compiled.matcher(text).find();
}
