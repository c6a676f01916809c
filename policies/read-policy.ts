import { Issues } from '../protocol/input/issues.js';
import { Policy, type PolicyLayer } from './policy.js';
import { readPolicyFolder } from './tables/folder.js';

/** Reads policy folders, the national one first, into one policy. Throws an InputError with every fault in them. */
export async function readPolicy(folders: readonly string[]): Promise<Policy> {
  const issues = new Issues();
  const layers: PolicyLayer[] = [];
  for (const folder of folders) {
    const read = await issues.gather(() => readPolicyFolder(folder));
    layers.push({ folder, tables: read?.tables ?? [] });
  }
  issues.throwIfAny();
  return new Policy(layers);
}
