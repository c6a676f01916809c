import { existsSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { parseDocument } from 'yaml';
import { GATEWAY_MIGRATIONS } from '../gateway/database/migrations.js';
import { ROW_TABLES } from '../gateway/sources/files/row-tables.js';
import { PLATFORM_MIGRATIONS } from '../global-platform/schema.js';
import { readConfig, roleOf } from '../home/config.js';
import { HOME_FILES, writePrivateFile } from '../home/files.js';
import { CA_MIGRATIONS } from '../privacy-ca/schema.js';
import { SekishoError } from '../protocol/errors.js';
import { InputError } from '../protocol/input/issues.js';
import { readSmallText } from '../protocol/input/small-text.js';
import { copyDatabase } from '../runtime/database/copy.js';
import { connectTo, type DatabaseOwner } from '../runtime/database/database.js';
import { isOpenElsewhere } from '../runtime/database/sqlite.js';
import { isPostgresUrl } from '../runtime/database/url/split.js';
import { CONFIG_SCHEMAS, using } from './homes.js';

const SCHEMAS = {
  ca: { migrations: CA_MIGRATIONS, extra: undefined },
  gateway: { migrations: GATEWAY_MIGRATIONS, extra: ROW_TABLES },
  platform: { migrations: PLATFORM_MIGRATIONS, extra: undefined },
};

function serverIn(home: string): DatabaseOwner & { role: keyof typeof SCHEMAS; home: string } {
  const role = roleOf(home);
  if (role === 'application' || role === 'device')
    throw new InputError([
      { file: home, message: `${role === 'device' ? 'A device' : 'An application'} has no database.` },
    ]);
  return { ...readConfig(home, role, CONFIG_SCHEMAS[role]).value, role, home };
}

/** Each place is a file or a postgres:// URL. */
async function copyBetween(
  owner: ReturnType<typeof serverIn>,
  from: string,
  to: string,
  onProgress?: (rows: number) => void,
): Promise<number> {
  const { migrations, extra } = SCHEMAS[owner.role];
  const opened = (place: string): Promise<{ db: Awaited<ReturnType<typeof connectTo>> }> =>
    connectTo(place, owner, migrations, { home: owner.home }).then((db) => ({ db }));
  return using(opened(from), (source) =>
    using(opened(to), (target) => copyDatabase(source.db, target.db, extra, onProgress)),
  );
}

/** Copies a stopped party's SQLite database into PostgreSQL, and points its home there. */
export async function moveToPostgres(
  home: string,
  given: string | undefined,
  onProgress?: (rows: number) => void,
): Promise<number> {
  const owner = serverIn(home);
  const url = given ?? owner.database;
  const file = join(home, HOME_FILES.database);
  if (!url || !isPostgresUrl(url))
    throw new SekishoError('input-invalid', 'Give a URL such as postgres://sekisho@db.example/london.');
  if (!existsSync(file))
    throw new InputError([
      { file: home, message: 'There is no SQLite database to move. Set "database" in config.yaml.' },
    ]);
  const checkStopped = (): void => {
    if (isOpenElsewhere(file))
      throw new InputError([{ file, message: 'The database is in use. Stop the party first.' }]);
  };
  checkStopped();
  const rows = await copyBetween(owner, file, url, onProgress);
  checkStopped();
  // Cut short between these two, the home refuses to open rather than start from nothing.
  setDatabase(home, url);
  renameSync(file, `${file}.moved`);
  return rows;
}

/** A backup always holds a SQLite file, so that it can be restored without a server. */
export function snapshotterOf(home: string): ((file: string) => Promise<unknown>) | undefined {
  const owner = Object.hasOwn(SCHEMAS, roleOf(home)) ? serverIn(home) : undefined;
  return owner?.database === undefined ? undefined : (file) => copyBetween(owner, owner.database!, file);
}

/** Comments and the other settings stay as they are. Returns whether anything changed. */
export function setDatabase(home: string, url: string | undefined): boolean {
  const file = join(home, HOME_FILES.config);
  const document = parseDocument(readSmallText(file), { schema: 'core' });
  if (document.get('database') === url) return false;
  if (url === undefined) document.delete('database');
  else document.set('database', url);
  writePrivateFile(file, document.toString({ lineWidth: 0 }));
  return true;
}
