import { resolve } from 'node:path';
import type { PolicyHolder } from '../../policies/holder.js';
import { factsOf } from '../../policies/site.js';
import { emptyFolder, type PolicyFolder } from '../../policies/tables/folder.js';
import type { ConsentEffect, UnmatchedNoes } from '../../policies/tools/consent-diff.js';
import { digest } from '../../protocol/suites.js';
import { write } from '../../runtime/database/database.js';
import { type Saved, saveVersion, versioned } from '../../runtime/database/policy-versions.js';
import type { AuditContext } from '../audit/log.js';
import { consentTypes } from '../consent/decisions.js';
import {
  applyStaged,
  effectOfStaged,
  numberListedOwners,
  type OnStaging,
  withStagedLists,
} from '../consent/staged-lists.js';
import { type ConsentContext, consentTermsOf } from '../consent/terms.js';
import { checkListedNoes } from '../consent/unmatched.js';
import type { HasConfig } from '../database/context.js';
import { knownApplications, type OauthClientSettings } from './known-applications.js';
import type { HasPolicy, LocalTables } from './store.js';

/** Puts a folder's tables and consent lists in force in one transaction. */
export async function loadLocalPolicy(
  gateway: ConsentContext & HasPolicy,
  folder: PolicyFolder,
  onProgress?: OnStaging,
): Promise<Saved & { consent: ConsentEffect[]; unmatched?: UnmatchedNoes }> {
  const terms = consentTermsOf(gateway.config, {}, 'consent list');
  await numberListedOwners(gateway, folder.consent);
  return withStagedLists(gateway, folder.consent, onProgress, async (staged) => {
    const unmatched = await checkListedNoes(gateway, staged, 'folder');
    return write(staged.connection, async (db) => {
      const consent = await applyStaged({ ...gateway, db }, staged, 'folder', terms);
      // A load that changes only consent is a version too, so that the history shows it and a rollback undoes no other.
      const always = consent.some(({ gained, lost }) => gained + lost > 0);
      return {
        ...(await saveLocalTables({ ...gateway, db }, folder, folder.folder, always)),
        consent,
        ...(unmatched && { unmatched }),
      };
    });
  });
}

/** What loading a folder would do to consent. Nothing is changed, and what a load would refuse is refused. */
export function previewConsent(
  gateway: ConsentContext,
  folder: PolicyFolder,
  onProgress?: OnStaging,
): Promise<ConsentEffect[]> {
  return withStagedLists(gateway, folder.consent, onProgress, async (staged) => {
    await checkListedNoes(gateway, staged, 'folder');
    return effectOfStaged(staged.connection, 'folder');
  });
}

/** Makes these tables the next version. Consent stays as it is. */
function saveLocalTables(
  { db, clock, policies, actor }: AuditContext & HasPolicy,
  { tables, rules, xacml }: LocalTables,
  origin: string,
  always = false,
): Promise<Saved> {
  return write(db, async (tx) => {
    const saved = await saveVersion(tx, { tables, rules, xacml }, origin, clock(), always);
    const event = {
      kind: 'policy',
      scope: 'local',
      version: saved.version,
      digest: digest(JSON.stringify({ tables, rules, xacml })),
      by: actor,
    } as const;
    if (saved.changed) await policies.takeEffect(tx, event, clock());
    return saved;
  });
}

export function gatewayAsHolder(
  gateway: ConsentContext & HasPolicy & HasConfig<OauthClientSettings>,
  onStaging?: OnStaging,
): PolicyHolder {
  return {
    ...versioned(gateway.db, emptyFolder('local'), (db, tables, origin) =>
      saveLocalTables({ ...gateway, db }, tables, origin),
    ),
    role: 'gateway',
    ...factsOf(gateway.site),
    beneath: async () => [{ ...emptyFolder('national'), ...(await gateway.policies.inForce()).national }],
    types: () => consentTypes(gateway.db),
    applications: () => knownApplications(gateway),
    load: (folder) => loadLocalPolicy(gateway, { ...folder, folder: resolve(folder.folder) }, onStaging),
    previewConsent: (folder) => previewConsent(gateway, folder, onStaging),
  };
}
