import { closeSync, fsyncSync, mkdirSync, openSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { fileError } from '../protocol/input/issues.js';
import { randomId } from '../protocol/suites.js';

/** The names of the files in a party's home. docs/deployment.md says what each is. */
export const HOME_FILES = {
  config: 'config.yaml',
  key: 'key.pem',
  /** A key that awaits its certificate. */
  nextKey: 'next-key.pem',
  certificate: 'cert.pem',
  trust: 'trust',
  database: 'sekisho.db',
  storageKey: 'storage.key',
} as const;

/** Replaces a file whole or not at all. Only its owner can read it. */
export function writePrivateFile(file: string, contents: string | Buffer): void {
  const draft = `${file}.${randomId()}.tmp`;
  let descriptor: number | undefined;
  try {
    mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
    descriptor = openSync(draft, 'wx', 0o600);
    writeFileSync(descriptor, contents);
    fsyncSync(descriptor);
    renameSync(draft, file);
  } catch (cause) {
    if (descriptor !== undefined) rmSync(draft, { force: true });
    throw fileError(file, cause);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

/** Differs once a file has been changed or replaced. */
export function stampOf(file: string): string {
  const stats = statSync(file, { throwIfNoEntry: false });
  return stats ? `${stats.ino} ${stats.size} ${stats.ctimeMs}` : '';
}

/** What `read` makes of a file, read again whenever the file has changed. */
export function following<T>(file: string, read: () => T): () => T {
  let held: { stamp: string; value: T } | undefined;
  return () => {
    const stamp = stampOf(file);
    if (held?.stamp !== stamp) held = { stamp, value: read() };
    return held.value;
  };
}
