import assert from 'node:assert/strict';
import { readPolicy } from '../../policies/index.js';
import { readPolicyFolder } from '../../policies/tables/folder.js';
import { formatTime } from '../../protocol/time.js';
import { refused } from './checks.js';
import { folderWith } from './files.js';

export const AT = '2027-01-31T00:00:00Z';

/** Asks the tables of these folders; times come back as text. */
export async function asking(...folders: Record<string, string | Buffer>[]) {
  const policy = await readPolicy(folders.map((files) => folderWith(files)));
  return (dataId: string, country = 'JP', { type = 'research', at = AT } = {}) => {
    const decision = policy.decide({ type, country, dataId }, Date.parse(at));
    const text = (time: number | null) => (time === null ? null : formatTime(time));
    return { ...decision, expiresAt: text(decision.expiresAt), cacheUntil: text(decision.cacheUntil) };
  };
}

/** The lines of a folder's error, without the folder's own path. */
export async function faultsOf(files, options = {}): Promise<string[]> {
  const folder = folderWith(files);
  const error = await refused(readPolicyFolder(folder, options), 'input-invalid');
  return error.message.replaceAll(`${folder}/`, '').split('\n');
}

export async function assertFault(files, wording: RegExp, options = {}) {
  const faults = await faultsOf(files, options);
  assert.equal(faults.length, 1, faults.join('\n'));
  assert.match(faults[0], wording);
}
