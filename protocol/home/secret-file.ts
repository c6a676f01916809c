import { statSync } from 'node:fs';
import { InputError } from '../input/issues.js';
import { readTextFile } from './files.js';

/** Reads a key, unless other users of the machine could have read it too. */
export function readSecretFile(file: string): string {
  const text = readTextFile(file);
  if (process.platform !== 'win32' && (statSync(file).mode & 0o077) !== 0) {
    throw new InputError([{ file, message: 'Other users can read this key. Restrict it with "chmod 600".' }]);
  }
  return text;
}
