import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { writePrivateFile } from '../../home/files.js';
import type { PolicyFolder } from '../../policies/tables/folder.js';
import { readTextFile } from '../../protocol/input/small-text.js';
import { digest } from '../../protocol/suites.js';
import { inBatches } from '../../runtime/database/batches.js';
import type { Federation } from './file.js';

const FILE = 'init-policy.sha256';

/**
 * Loads a folder only if it differs from what `init` last loaded, so that running it again undoes no `policy load` and no
 * edit in the console. `load` is told whether the tables differ, or only the consent lists.
 */
export async function unlessLoadedBefore<T>(
  home: string,
  folder: PolicyFolder,
  { model }: Federation,
  load: (newTables: boolean) => Promise<T>,
): Promise<T | undefined> {
  const lists = createHash('sha256');
  for (const list of folder.consent) {
    for (const dataId of Object.keys(model))
      for (const batch of inBatches(list.answersFor(dataId), 5000))
        lists.update(JSON.stringify([list.type, dataId, batch]));
  }
  const tables = digest(JSON.stringify([folder.tables, folder.rules, folder.xacml, folder.certify]));
  const [file, now] = [join(home, FILE), `${tables} ${lists.digest('hex')}`];
  const before = existsSync(file) ? readTextFile(file) : '';
  if (before === now) return undefined;
  const loaded = await load(!before.startsWith(tables));
  writePrivateFile(file, now);
  return loaded;
}
