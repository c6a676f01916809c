import { basename } from 'node:path';
import { formatTime } from '../../protocol/time.js';
import type { GatewayDatabase, GatewayTables } from '../database/schema.js';

// The gateway's record of the files to which it has moved entries.

export type Archive = GatewayTables['archives'];

/** Where the archived entries of some period are. Files go by their names alone, since a regulator may read this. */
export interface ArchivedPart {
  entries: number;
  from: string;
  to: string;
  firstFile: string;
  lastFile: string;
}

export function allArchives(db: GatewayDatabase): Promise<Archive[]> {
  return db.selectFrom('archives').selectAll().orderBy('start').execute();
}

export function lastArchive(db: GatewayDatabase): Promise<Archive | undefined> {
  return db.selectFrom('archives').selectAll().orderBy('start', 'desc').limit(1).executeTakeFirst();
}

/** The files with entries from one time up to, but without, another. */
export async function archivedBetween(
  db: GatewayDatabase,
  from?: number,
  to?: number,
): Promise<ArchivedPart | undefined> {
  const files = await db
    .selectFrom('archives')
    .selectAll()
    .$if(from !== undefined, (query) => query.where('last_at', '>=', from!))
    .$if(to !== undefined, (query) => query.where('first_at', '<', to!))
    .orderBy('start')
    .execute();
  const [first, last] = [files[0], files.at(-1)];
  if (!first || !last) return undefined;
  return {
    entries: last.size - first.start,
    from: formatTime(first.first_at),
    to: formatTime(last.last_at),
    firstFile: basename(first.file),
    lastFile: basename(last.file),
  };
}

export function describeArchived({ from, to, firstFile, lastFile }: ArchivedPart): string {
  const files = firstFile === lastFile ? `file ${firstFile}` : `files ${firstFile} to ${lastFile}`;
  return `The entries from ${from} to ${to} are in the archive ${files}.`;
}
