import { statSync } from 'node:fs';
import { messageOf } from '../protocol/errors.js';
import { InputError } from '../protocol/input/issues.js';
import type { Schema } from '../protocol/input/schema.js';
import { readSmallText, readTextFile } from '../protocol/input/small-text.js';

/** Reads a key, unless other users of the machine could have read it too. */
export function readSecretFile(file: string): string {
  const text = readTextFile(file);
  checkPrivate(file);
  return text;
}

/** A card or a wallet. Its text is secret, so no error quotes it. */
export function readPrivateJson<T>(file: string, schema: Schema<T>): T {
  const text = readSmallText(file);
  checkPrivate(file);
  try {
    return schema.parse(Buffer.from(text));
  } catch (error) {
    throw new InputError([{ file, message: messageOf(error) }]);
  }
}

function checkPrivate(file: string): void {
  if (process.platform !== 'win32' && (statSync(file).mode & 0o077) !== 0)
    throw new InputError([{ file, message: 'Other users can read this key. Restrict it with "chmod 600".' }]);
}
