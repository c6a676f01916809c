import { resolve } from 'node:path';
import { loadLocalPolicy, previewConsent, saveLocalTables } from '../../gateway/admin/policy.js';
import { openGatewayHome } from '../../gateway/home.js';
import { consentTypes } from '../../gateway/stores/consent.js';
import { emptyFolder, type PolicyFolder, readPolicyFolder } from '../../policies/tables/folder.js';
import type { ConsentEffect } from '../../policies/tools/consent-diff.js';
import { openAuthority } from '../../privacy-ca/home.js';
import { currentPolicy, publish } from '../../privacy-ca/publishing.js';
import { roleOf } from '../../protocol/home/config.js';
import {
  earlierVersion,
  listVersions,
  type PolicyVersion,
  readVersion,
  type Saved,
} from '../../runtime/database/policy-versions.js';
import { using } from '../homes.js';
import { withProgress } from '../output/progress.js';

/** A CA or a gateway, as the policy commands see either. */
export interface PolicyHolder {
  role: 'ca' | 'gateway';
  dataIds: string[] | undefined;
  /** What its own folder is laid over: at a gateway, the basic policy. */
  beneath(): Promise<PolicyFolder[]>;
  /** Its own tables, in force or in an earlier version. */
  own(version?: number): Promise<PolicyFolder>;
  /** The application types that it knows from consent or certification. */
  types(): Promise<string[]>;
  history(): Promise<Omit<PolicyVersion<never>, 'contents'>[]>;
  read(folder: string): Promise<PolicyFolder>;
  load(folder: PolicyFolder): Promise<Saved & { consent?: ConsentEffect[] }>;
  previewConsent(folder: PolicyFolder): Promise<ConsentEffect[]>;
  /** To the version named, or the one before the latest. */
  rollBack(version?: number): Promise<Saved & { restored: number }>;
}

export function withHolder<T>(home: string, work: (holder: PolicyHolder) => Promise<T>): Promise<T> {
  return withProgress(async ({ reading, staging }) => {
    const common = (
      role: PolicyHolder['role'],
      db: Parameters<typeof readVersion>[0],
      dataIds: string[] | undefined,
      save: (tables: PolicyFolder, origin: string) => Promise<Saved>,
    ): Omit<PolicyHolder, 'beneath' | 'types' | 'load' | 'previewConsent'> => {
      const asFolder = (stored: PolicyVersion<object> | undefined): PolicyFolder => ({
        ...emptyFolder(role === 'ca' ? 'national' : 'local'),
        ...stored?.contents,
      });
      return {
        role,
        dataIds,
        own: async (version) =>
          asFolder(await (version === undefined ? readVersion<object>(db) : earlierVersion<object>(db, version))),
        history: () => listVersions(db),
        read: (folder) => readPolicyFolder(folder, { dataIds, holder: role, onProgress: reading }),
        async rollBack(version) {
          const earlier = await earlierVersion<object>(db, version);
          return {
            ...(await save(asFolder(earlier), `rollback to version ${earlier.version}`)),
            restored: earlier.version,
          };
        },
      };
    };

    if (roleOf(home) === 'ca') {
      return using(openAuthority(home, Date.now), (ca) =>
        work({
          ...common('ca', ca.db, ca.config.dataIds, (tables, origin) => publish(ca, tables, origin)),
          beneath: () => Promise.resolve([]),
          types: async () => ((await currentPolicy(ca.db))?.certify ?? []).map(({ type }) => type),
          load: (folder) => publish(ca, folder, resolve(folder.folder)),
          previewConsent: () => Promise.resolve([]),
        }),
      );
    }
    return using(openGatewayHome(home, Date.now), (gateway) =>
      work({
        ...common('gateway', gateway.db, Object.keys(gateway.config.model), (tables, origin) =>
          saveLocalTables(gateway, tables, origin),
        ),
        beneath: async () => [
          { ...emptyFolder('national'), tables: (await gateway.policies.inForce()).nationalTables },
        ],
        types: () => consentTypes(gateway.db),
        load: (folder) => loadLocalPolicy(gateway, { ...folder, folder: resolve(folder.folder) }, staging),
        previewConsent: (folder) => previewConsent(gateway, folder, staging),
      }),
    );
  });
}
