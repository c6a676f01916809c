import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { PolicyFolder } from '../../policies/tables/folder.js';
import { HOME_FILES, readTextFile, writePrivateFile } from '../../protocol/home/files.js';
import { inBatches } from '../../runtime/database/batches.js';
import type { Federation } from './file.js';

const FILE = 'init-policy.sha256';

/** Loads a folder only if it differs from what `init` last loaded, so that running it again undoes no `policy load`. */
export async function unlessLoadedBefore<T>(
  home: string,
  folder: PolicyFolder,
  { model }: Federation,
  load: () => Promise<T>,
): Promise<T | undefined> {
  const hash = createHash('sha256').update(JSON.stringify([folder.tables, folder.certify]));
  for (const list of folder.consent) {
    for (const dataId of Object.keys(model))
      for (const batch of inBatches(list.answersFor(dataId), 5000))
        hash.update(JSON.stringify([list.type, dataId, batch]));
  }
  const [file, now] = [join(home, FILE), hash.digest('hex')];
  if (existsSync(file) && existsSync(join(home, HOME_FILES.database)) && readTextFile(file) === now) return undefined;
  const loaded = await load();
  writePrivateFile(file, now);
  return loaded;
}
