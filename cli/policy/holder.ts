import { gatewayAsHolder } from '../../gateway/policy/local.js';
import { roleOf } from '../../home/config.js';
import type { PolicyHolder } from '../../policies/holder.js';
import { type PolicyFolder, readPolicyFolder } from '../../policies/tables/folder.js';
import { caAsHolder } from '../../privacy-ca/publishing.js';
import { SekishoError } from '../../protocol/errors.js';
import { decideAtCa } from '../ca/log.js';
import { atGateway } from '../homes.js';
import { withProgress } from '../output/progress.js';

/** Opens a CA or a gateway for a policy command, which shows its progress. */
export function withHolder<T>(
  home: string,
  work: (holder: PolicyHolder & { read(folder: string): Promise<PolicyFolder> }) => Promise<T>,
  reason?: string,
): Promise<T> {
  if (reason !== undefined && roleOf(home) !== 'ca')
    throw new SekishoError('input-invalid', "--reason is for a CA's log. Leave it out at a gateway.");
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
      ? decideAtCa({ home, reason }, (ca) => use(caAsHolder(ca)))
      : atGateway(home, (gateway) => use(gatewayAsHolder(gateway, staging)));
  });
}
