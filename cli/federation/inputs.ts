import { tryFiles } from '../../gateway/sources/files/try-files.js';
import { recordFiles } from '../../gateway/sources/files/settings.js';
import { emptyFolder, type PolicyFolder, readPolicyFolder } from '../../policies/tables/folder.js';
import { Issues } from '../../protocol/input/issues.js';
import type { Federation } from './file.js';

export interface FederationPolicies {
  national: Map<string, PolicyFolder>;
  local: Map<string, PolicyFolder>;
}

/** Reads every table and tries every data file, so that a fault in any is found before anything is changed. */
export async function readInputs(
  { model, countries, gateways }: Federation,
  onProgress: (file: string, share: number) => void,
): Promise<FederationPolicies> {
  const issues = new Issues();
  const read = async (folder: string | undefined, holder: 'ca' | 'gateway'): Promise<PolicyFolder> =>
    (folder === undefined
      ? undefined
      : await issues.gather(() =>
          readPolicyFolder(folder, { dataIds: Object.keys(model), model, holder, onProgress }),
        )) ?? emptyFolder('no folder');

  const policies: FederationPolicies = { national: new Map(), local: new Map() };
  for (const [code, country] of Object.entries(countries))
    policies.national.set(code, await read(country?.policy, 'ca'));
  for (const [name, gateway] of Object.entries(gateways)) {
    policies.local.set(name, await read(gateway.policy, 'gateway'));
    for (const spec of recordFiles({ ...gateway, model }, '.').values())
      await issues.gather(() => tryFiles(spec, onProgress));
  }
  issues.throwIfAny();
  return policies;
}
