import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { writePrivateFile } from '../../home/files.js';
import { readTextFile } from '../../protocol/input/small-text.js';
import type { Party } from './layout.js';

const FILE = 'init-settings.txt';

/**
 * Writes the federation file's settings beside those that the operator has added. One that the file had at the last run, and
 * has no longer, is dropped: an endpoint that is taken out of the file must close.
 */
export async function withOwnSettings<Settings extends object>(
  { home, earlier }: Party,
  decided: Settings,
  write: (settings: Settings) => Promise<void>,
): Promise<void> {
  const file = join(home, FILE);
  const before = existsSync(file) ? readTextFile(file).split(/\s+/) : [];
  await write({
    ...Object.fromEntries(Object.entries(earlier ?? {}).filter(([key]) => key in decided || !before.includes(key))),
    ...decided,
  });
  writePrivateFile(file, `${Object.keys(decided).join(' ')}\n`);
}
