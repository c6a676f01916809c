import type { PolicyFolder } from '../../policies/tables/folder.js';
import type { ConsentEffect } from '../../policies/tools/consent-diff.js';
import { write } from '../../runtime/database/database.js';
import { type Saved, saveVersion } from '../../runtime/database/policy-versions.js';
import type { GatewayHome } from '../home.js';
import { applyStaged, effectOfStaged, type OnStaging, withStagedLists } from '../stores/consent-lists.js';
import { renewEpochs } from '../stores/epochs.js';
import type { LocalTables } from '../stores/policies.js';

/** Puts a folder's tables and consent lists in force in one transaction. */
export function loadLocalPolicy(
  gateway: GatewayHome,
  folder: PolicyFolder,
  onProgress?: OnStaging,
): Promise<Saved & { consent: ConsentEffect[] }> {
  return withStagedLists(gateway.db, folder.consent, Object.keys(gateway.config.model), onProgress, (connection) =>
    write(connection, async (db) => ({
      ...(await saveLocalTables({ ...gateway, db }, folder, folder.folder)),
      consent: await applyStaged(db, 'folder', gateway.clock()),
    })),
  );
}

/** What loading a folder would do to consent. Nothing is changed. */
export function previewConsent(
  { db, config }: GatewayHome,
  folder: PolicyFolder,
  onProgress?: OnStaging,
): Promise<ConsentEffect[]> {
  return withStagedLists(db, folder.consent, Object.keys(config.model), onProgress, (connection) =>
    effectOfStaged(connection, 'folder'),
  );
}

/** Makes these tables the next version. Consent stays as it is. */
export function saveLocalTables({ db, clock }: GatewayHome, { tables }: LocalTables, origin: string): Promise<Saved> {
  return write(db, async (tx) => {
    const saved = await saveVersion(tx, { tables }, origin, clock());
    if (saved.changed) await renewEpochs(tx);
    return saved;
  });
}
