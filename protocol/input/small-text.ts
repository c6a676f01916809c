import { readFileSync, statSync } from 'node:fs';
import { fileError, InputError } from './issues.js';

export function readSmallFile(file: string, maxMiB: number): Buffer {
  let bytes: Buffer | undefined;
  try {
    if (statSync(file).size <= maxMiB * 2 ** 20) bytes = readFileSync(file);
  } catch (cause) {
    throw fileError(file, cause);
  }
  if (!bytes) throw new InputError([{ file, message: `The file is larger than the limit of ${maxMiB} MiB.` }]);
  return bytes;
}

/** A file that is read whole, in UTF-8 or UTF-16, with any line ends. */
export function readSmallText(file: string, maxMiB = 1): string {
  const bytes = readSmallFile(file, maxMiB);
  // As YAML 1.2, section 5.2, tells the encodings apart.
  const encoding =
    bytes[0] === 0xfe || bytes[0] === 0 ? 'utf-16be' : bytes[0] === 0xff || bytes[1] === 0 ? 'utf-16le' : 'utf-8';
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes).replace(/\r\n?/g, '\n');
  } catch {
    const before = new TextDecoder(encoding).decode(bytes).split('\uFFFD', 1)[0] ?? '';
    const line = before.split('\n').length;
    throw new InputError([{ file, line, message: 'The file is not UTF-8 or UTF-16. Save it as UTF-8.' }]);
  }
}

export function readTextFile(file: string): string {
  try {
    return readFileSync(file, 'utf8');
  } catch (cause) {
    throw fileError(file, cause);
  }
}
