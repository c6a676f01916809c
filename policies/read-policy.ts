import type { Decider } from './decision.js';
import { explain } from './explain.js';
import { Policy } from './policy.js';
import { readPolicyFolders } from './tables/folder.js';

/** Reads policy folders, the national one first, into one policy. Throws an InputError with every fault in them. */
export async function readPolicy(folders: readonly string[]): Promise<Decider> {
  const policy = new Policy(await readPolicyFolders(folders));
  return { decide: (question, at) => explain(policy, question, at) };
}
