import type { Kysely } from 'kysely';
import { SekishoError } from '../../protocol/errors.js';
import { write } from './database.js';

// The history of a party's policy, kept alike by CAs and gateways. It only grows: a rollback is a new version.

export interface PolicyVersionTables {
  policy_versions: { version: number; loaded_at: number; origin: string; contents: string };
}

export interface PolicyVersion<T> {
  version: number;
  loadedAt: number;
  /** The folder that was loaded, or what else brought it about. */
  origin: string;
  contents: T;
}

export interface Saved {
  version: number;
  /** False where these contents were in force already. */
  changed: boolean;
}

/** Any database whose tables include `policy_versions`. Kysely's own types cannot say that. */
type Database = { readonly isTransaction: boolean };
const versionsOf = (db: Database): Kysely<PolicyVersionTables> => db as Kysely<PolicyVersionTables>;

/** Call it inside a transaction. Contents that are in force already make no version, unless `always`. */
export async function saveVersion(
  tx: Database,
  contents: object,
  origin: string,
  now: number,
  always = false,
): Promise<Saved> {
  const text = JSON.stringify(contents);
  const latest = await readVersion(tx);
  if (!always && latest && JSON.stringify(latest.contents) === text) return { version: latest.version, changed: false };
  const version = (latest?.version ?? 0) + 1;
  await versionsOf(tx)
    .insertInto('policy_versions')
    .values({ version, loaded_at: now, origin, contents: text })
    .execute();
  return { version, changed: true };
}

/** One version, or the latest. */
export async function readVersion<T>(db: Database, version?: number): Promise<PolicyVersion<T> | undefined> {
  const all = versionsOf(db).selectFrom('policy_versions').selectAll();
  const row = await (
    version === undefined ? all.orderBy('version', 'desc').limit(1) : all.where('version', '=', version)
  ).executeTakeFirst();
  return (
    row && {
      version: row.version,
      loadedAt: row.loaded_at,
      origin: row.origin,
      contents: JSON.parse(row.contents) as T,
    }
  );
}

/** A version to go back to: the one named, or the one before the latest. */
async function earlierVersion<T>(db: Database, version?: number): Promise<PolicyVersion<T>> {
  const latest = (await readVersion(db))?.version ?? 0;
  const found = await readVersion<T>(db, version ?? latest - 1);
  if (found) return found;
  const lacking = version === undefined ? 'no earlier version' : `no version ${version}`;
  throw new SekishoError(
    'input-invalid',
    `There is ${lacking}. "sekisho policy history" lists the ${latest} that there are.`,
  );
}

/** The newest first. */
function listVersions(db: Database): Promise<Omit<PolicyVersion<never>, 'contents'>[]> {
  return versionsOf(db)
    .selectFrom('policy_versions')
    .select(['version', 'loaded_at as loadedAt', 'origin'])
    .orderBy('version', 'desc')
    .execute();
}

/** The version that was the latest at a time. */
export async function versionAt<T>(db: Database, at: number): Promise<PolicyVersion<T> | undefined> {
  const { version } = await versionsOf(db)
    .selectFrom('policy_versions')
    .select(({ fn }) => fn.max<number | null>('version').as('version'))
    .where('loaded_at', '<=', at)
    .executeTakeFirstOrThrow();
  return version === null ? undefined : readVersion(db, version);
}

export interface Versioned<T> {
  own(version?: number): Promise<T>;
  history(): Promise<Omit<PolicyVersion<never>, 'contents'>[]>;
  save(contents: T, origin: string, basedOn?: number): Promise<Saved>;
  rollBack(version?: number, basedOn?: number): Promise<Saved & { restored: number }>;
}

/** Reading, saving and rolling back, given how a party stores a version. What a version lacks comes from `empty`. */
export function versioned<DB, T extends object>(
  db: Kysely<DB>,
  empty: T,
  store: (tx: Kysely<DB>, contents: T, origin: string) => Promise<Saved>,
): Versioned<T> {
  const save: Versioned<T>['save'] = (contents, origin, basedOn) =>
    write(db, async (tx) => {
      const inForce = (await readVersion(tx))?.version ?? 0;
      if (inForce !== (basedOn ?? inForce))
        throw new SekishoError(
          'version-conflict',
          `Version ${inForce} has come into force since you began with version ${basedOn}. Look at it first.`,
        );
      return store(tx, contents, origin);
    });
  return {
    own: async (version) => ({
      ...empty,
      ...(await (version === undefined ? readVersion<T>(db) : earlierVersion<T>(db, version)))?.contents,
    }),
    history: () => listVersions(db),
    save,
    async rollBack(version, basedOn) {
      const earlier = await earlierVersion<T>(db, version);
      return {
        ...(await save({ ...empty, ...earlier.contents }, `rollback to version ${earlier.version}`, basedOn)),
        restored: earlier.version,
      };
    },
  };
}
