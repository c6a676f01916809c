import { resolve } from 'node:path';
import type { PolicyHolder } from '../policies/holder.js';
import type { CertifyRow } from '../policies/tables/certify-table.js';
import { emptyFolder, type PolicyFolder } from '../policies/tables/folder.js';
import { SekishoError } from '../protocol/errors.js';
import { LIMITS } from '../protocol/limits.js';
import { basicPolicy, type RuleTable, type XacmlFile } from '../protocol/messages/basic-policy.js';
import type { Rule } from '../protocol/messages/rules.js';
import { digest } from '../protocol/suites.js';
import { formatTime } from '../protocol/time.js';
import { write } from '../runtime/database/database.js';
import {
  readVersion,
  type Saved,
  saveVersion,
  type Versioned,
  versioned,
} from '../runtime/database/policy-versions.js';
import { reportedGateways } from './gateway-models.js';
import type { Authority } from './home.js';
import { recordDecision } from './log.js';
import { latestCertificates } from './revocation.js';
import type { CaDatabase } from './schema.js';

export interface NationalTables {
  tables: RuleTable[];
  rules: Rule[];
  xacml: XacmlFile[];
  /** The CA's own business: these rows are versioned with the tables, but not sent to gateways. */
  certify: CertifyRow[];
}

/** Signs the tables and the configured suite as the next version, unless they are the current one. */
export function publish(
  authority: Authority,
  { tables, rules, xacml, certify }: NationalTables,
  origin: string,
  action: 'load-policy' | 'roll-back-policy' = 'load-policy',
): Promise<Saved> {
  const { config, key, anchor, db, clock } = authority;
  const { country, suite } = config;
  return write(db, async (tx) => {
    const { version, changed } = await saveVersion(tx, { suite, tables, rules, xacml, certify }, origin, clock());
    if (!changed) return { version, changed };
    // Gateways take only a later time than they hold, so it rises even where the clock does not.
    const at = Math.max(clock(), ((await latestSigned(tx))?.published_at ?? 0) + 1);
    const signed = basicPolicy.sign(
      { country, version, publishedAt: formatTime(at), suite, tables, rules, xacml },
      key,
    );
    if (signed.length > LIMITS.answerBytes) {
      throw new SekishoError(
        'input-invalid',
        `Signed, these tables pass the ${LIMITS.answerBytes} bytes that a gateway fetches.`,
      );
    }
    await tx
      .insertInto('signed_policies')
      .values({ version, anchor: anchor.fingerprint, published_at: at, digest: digest(signed), signed })
      .execute();
    await recordDecision({ ...authority, db: tx }, action, `version ${version}`, {
      version,
      origin,
      digest: digest(signed),
    });
    return { version, changed };
  });
}

/** Signs the current version afresh, unless the current key has signed it. */
export function signAgain({ db, key, anchor, clock }: Authority): Promise<void> {
  return write(db, async (tx) => {
    const latest = await tx
      .selectFrom('signed_policies')
      .selectAll()
      .orderBy('version', 'desc')
      .limit(1)
      .executeTakeFirst();
    if (!latest || latest.anchor === anchor.fingerprint) return;
    const at = Math.max(clock(), latest.published_at + 1);
    const signed = basicPolicy.sign(
      { ...basicPolicy.unverifiedClaims(latest.signed), publishedAt: formatTime(at) },
      key,
    );
    await tx
      .updateTable('signed_policies')
      .set({ anchor: anchor.fingerprint, published_at: at, digest: digest(signed), signed })
      .where('version', '=', latest.version)
      .execute();
  });
}

export async function currentPolicy(db: CaDatabase): Promise<NationalTables | undefined> {
  return (await readVersion<NationalTables>(db))?.contents;
}

/** The signed policy, or null where `held` is its digest. */
export async function signedPolicy({ db, config }: Authority, held: unknown): Promise<string | null> {
  const latest = await latestSigned(db);
  if (!latest)
    throw new SekishoError('policy-unavailable', `The CA of ${config.country} has published no basic policy yet.`);
  if (latest.digest === held) return null;
  return (
    await db
      .selectFrom('signed_policies')
      .select('signed')
      .where('version', '=', latest.version)
      .executeTakeFirstOrThrow()
  ).signed;
}

function latestSigned(db: CaDatabase): Promise<{ version: number; published_at: number; digest: string } | undefined> {
  return db
    .selectFrom('signed_policies')
    .select(['version', 'published_at', 'digest'])
    .orderBy('version', 'desc')
    .limit(1)
    .executeTakeFirst();
}

export function caAsHolder(ca: Authority): PolicyHolder {
  const versions = (action?: 'roll-back-policy'): Versioned<PolicyFolder> =>
    versioned(ca.db, emptyFolder('national'), (db, tables, origin) => publish({ ...ca, db }, tables, origin, action));
  return {
    ...versions(),
    rollBack: (version, basedOn) => versions('roll-back-policy').rollBack(version, basedOn),
    role: 'ca',
    dataIds: ca.config.dataIds,
    beneath: () => Promise.resolve([]),
    types: async () => ((await currentPolicy(ca.db))?.certify ?? []).map(({ type }) => type),
    applications: async () => ({
      country: ca.config.country,
      applications: (await latestCertificates(ca))
        .filter(({ role }) => role === 'application')
        .map(({ name }) => ({ name, country: ca.config.country })),
    }),
    gateways: () => reportedGateways(ca),
    load: (folder) => publish(ca, folder, resolve(folder.folder)),
    previewConsent: () => Promise.resolve([]),
  };
}
