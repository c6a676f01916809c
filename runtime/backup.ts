import { createHash } from 'node:crypto';
import { chmodSync, createReadStream, existsSync, mkdirSync, readdirSync, renameSync, rmSync, statSync } from 'node:fs';
import { copyFile, open } from 'node:fs/promises';
import { dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import Sqlite from 'better-sqlite3';
import { HOME_FILES, stampOf, writePrivateFile } from '../home/files.js';
import { SekishoError } from '../protocol/errors.js';
import { fileError, InputError } from '../protocol/input/issues.js';
import { extensible, mapOf, Schema, TIME } from '../protocol/input/schema.js';
import { readYamlFile } from '../protocol/input/yaml-file.js';
import { DIGEST } from '../protocol/messages/fields.js';
import { randomId } from '../protocol/suites.js';
import { formatTime } from '../protocol/time.js';

const MANIFEST = 'backup.json';
const CONTENTS = 'home';
const LEFT_OUT = /^(?:sekisho\.db.*|serve\.log|tokens\/.*)$|\.tmp$/;

interface Manifest {
  at: string;
  /** SHA-256 by path. */
  files: Record<string, string>;
}

const manifestSchema = new Schema<Manifest>(
  "backup's manifest",
  extensible({
    at: TIME,
    files: mapOf(
      { type: 'string', pattern: '^(?!(?:.*/)?\\.\\.(?:/|$))[^/\\\\][^\\\\]*$', description: 'a path inside the home' },
      DIGEST,
    ),
  }),
);

/** Copies a home, running or not, into a new folder. The database is one snapshot, and writers do not wait for it. */
export async function backUp(
  home: string,
  target: string,
  now: number,
  snapshotInto?: (file: string) => Promise<unknown>,
): Promise<void> {
  const within = relative(home, target);
  if (within.split(sep)[0] !== '..' && !isAbsolute(within))
    throw new InputError([{ file: target, message: 'A backup must lie outside its home.' }]);
  await makeWhole(target, async (draft) => {
    const copy = join(draft, CONTENTS);
    const stamps = (): string =>
      filesIn(home)
        .map((name) => (LEFT_OUT.test(name) ? '' : stampOf(join(home, name))))
        .join('');
    const before = stamps();
    for (const name of filesIn(home).filter((file) => !LEFT_OUT.test(file)))
      await copyPrivately(join(home, name), join(copy, name));
    if (snapshotInto) await snapshotInto(join(copy, HOME_FILES.database));
    else if (existsSync(join(home, HOME_FILES.database)))
      snapshot(join(home, HOME_FILES.database), join(copy, HOME_FILES.database));
    // The keys and the database must belong together.
    if (stamps() !== before)
      throw new InputError([{ file: home, message: 'A file changed during the backup. Run it again.' }]);
    const files: Manifest['files'] = {};
    for (const name of filesIn(copy)) files[name] = await syncAndDigest(join(copy, name));
    writePrivateFile(join(draft, MANIFEST), `${JSON.stringify({ at: formatTime(now), files }, null, 2)}\n`);
  });
}

/** Makes a home from a backup. `prepare` works on it before it takes its name. Returns when the backup was made. */
export async function restore(
  backup: string,
  home: string,
  prepare: (draft: string, madeAt: string) => Promise<void>,
): Promise<string> {
  const { at, files } = readYamlFile(join(backup, MANIFEST), manifestSchema).value;
  const unlisted = filesIn(join(backup, CONTENTS)).find((name) => !Object.hasOwn(files, name));
  if (unlisted !== undefined)
    throw new InputError([
      { file: join(backup, MANIFEST), message: `It does not list ${unlisted}, so the backup has been changed.` },
    ]);
  await makeWhole(home, async (draft) => {
    for (const [name, expected] of Object.entries(files)) {
      const file = join(backup, CONTENTS, name);
      await copyPrivately(file, join(draft, name));
      if ((await syncAndDigest(join(draft, name))) !== expected)
        throw new InputError([{ file, message: 'This file has changed since the backup was made.' }]);
    }
    await prepare(draft, at);
  });
  return at;
}

async function makeWhole(folder: string, fill: (draft: string) => Promise<void>): Promise<void> {
  if (existsSync(folder) && (!statSync(folder).isDirectory() || readdirSync(folder).length > 0))
    throw new InputError([{ file: folder, message: 'This exists already. Move it aside, or name a new folder.' }]);
  const draft = `${resolve(folder)}.${randomId()}.tmp`;
  try {
    mkdirSync(draft, { recursive: true, mode: 0o700 });
    await fill(draft);
    renameSync(draft, folder);
  } catch (cause) {
    rmSync(draft, { recursive: true, force: true });
    throw cause instanceof SekishoError ? cause : fileError(folder, cause);
  }
}

function snapshot(from: string, to: string): void {
  const db = new Sqlite(from, { fileMustExist: true });
  try {
    db.prepare('vacuum into ?').run(to);
    chmodSync(to, 0o600);
  } finally {
    db.close();
  }
}

function filesIn(folder: string): string[] {
  return readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((name) => statSync(join(folder, name), { throwIfNoEntry: false })?.isFile())
    .map((name) => name.replaceAll(sep, '/'))
    .sort();
}

async function copyPrivately(from: string, to: string): Promise<void> {
  mkdirSync(dirname(to), { recursive: true, mode: 0o700 });
  await copyFile(from, to).catch((cause) => Promise.reject(fileError(from, cause)));
  chmodSync(to, 0o600);
}

async function syncAndDigest(file: string): Promise<string> {
  const handle = await open(file, 'r+');
  await handle.sync().finally(() => handle.close());
  const hash = createHash('sha256');
  for await (const chunk of createReadStream(file)) hash.update(chunk as Buffer);
  return hash.digest('hex');
}
