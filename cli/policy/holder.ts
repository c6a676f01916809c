import { gatewayAsHolder } from '../../gateway/policy/local.js';
import { roleOf } from '../../home/config.js';
import type { PolicyHolder } from '../../policies/holder.js';
import { type PolicyFolder, readPolicyFolder } from '../../policies/tables/folder.js';
import { caAsHolder } from '../../privacy-ca/publishing.js';
import { atCa, atGateway } from '../homes.js';
import { withProgress } from '../output/progress.js';

/** Opens a CA or a gateway for a policy command, which shows its progress. */
export function withHolder<T>(
  home: string,
  work: (holder: PolicyHolder & { read(folder: string): Promise<PolicyFolder> }) => Promise<T>,
): Promise<T> {
  return withProgress(({ reading, staging }) => {
    const use = (holder: PolicyHolder): Promise<T> =>
      work({
        ...holder,
        read: (folder) =>
          readPolicyFolder(folder, {
            dataIds: holder.dataIds,
            model: holder.model,
            holder: holder.role,
            onProgress: reading,
          }),
      });
    return roleOf(home) === 'ca'
      ? atCa(home, (ca) => use(caAsHolder(ca)))
      : atGateway(home, (gateway) => use(gatewayAsHolder(gateway, staging)));
  });
}
