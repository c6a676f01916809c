import { Policy } from '../../policies/policy.js';
import type { Site } from '../../policies/site.js';
import { enginesOf } from '../../policies/xacml/files.js';
import type { Anchor } from '../../protocol/certificates/trust.js';
import { codeOf, SekishoError } from '../../protocol/errors.js';
import { basicPolicy, type BasicPolicy, type RuleTable, type XacmlFile } from '../../protocol/messages/basic-policy.js';
import type { Rule } from '../../protocol/messages/rules.js';
import { digest, type SuiteName } from '../../protocol/suites.js';
import { formatTime } from '../../protocol/time.js';
import { write } from '../../runtime/database/database.js';
import { readVersion, versionAt } from '../../runtime/database/policy-versions.js';
import type { PolicyEvent } from '../audit/entries.js';
import { append } from '../audit/log.js';
import { renewEpochs } from '../database/epochs.js';
import type { GatewayDatabase } from '../database/schema.js';
import { shortenGrants } from '../grants/grants.js';

/** What a version of the local policy holds. Consent is no part of it. */
export interface LocalTables {
  tables: RuleTable[];
  rules: Rule[];
  xacml: XacmlFile[];
}

/** The national and the local tables together. A local version of 0 means that none was ever loaded. */
export interface PolicyInForce {
  policy: Policy;
  national: LocalTables;
  suite: SuiteName;
  versions: { national: number; local: number };
}

export interface HasPolicy {
  policies: PolicyStore;
  /** What this gateway adds to each question of policy. */
  site: Site;
}

/** The policy in force is whatever the database holds now, so a load by another process counts from its commit. */
export class PolicyStore {
  #compiled: { key: string; inForce: PolicyInForce } | undefined;
  #unstored = false;

  constructor(
    private readonly db: GatewayDatabase,
    private readonly gateway: { name: string; country: string },
    /** Of its own country, the current one first. */
    private readonly anchors: () => Anchor[],
  ) {}

  /** Throws while a newer basic policy has come that could not be stored, since that may be a stricter one. */
  checkUpToDate(): void {
    if (this.#unstored)
      throw new SekishoError('source-unavailable', `${this.gateway.name} cannot store its country's new basic policy.`);
  }

  /** `db` may be a transaction that has changed no policy. */
  async inForce(db = this.db): Promise<PolicyInForce> {
    this.checkUpToDate();
    const { national, local } = await db
      .selectNoFrom((eb) => [
        eb
          .selectFrom('national_policies')
          .select(({ fn }) => fn.max('id').as('id'))
          .as('national'),
        eb
          .selectFrom('policy_versions')
          .select(({ fn }) => fn.max('version').as('version'))
          .as('local'),
      ])
      .executeTakeFirstOrThrow();
    const anchors = this.anchors();
    const key = [national, local, ...anchors.map(({ fingerprint }) => fingerprint)].join();
    if (this.#compiled?.key === key) return this.#compiled.inForce;

    const held = await db.selectFrom('national_policies').selectAll().where('id', '=', national).executeTakeFirst();
    const anchor = anchors.find(({ fingerprint }) => fingerprint === held?.anchor);
    if (!held || !anchor) {
      const { name, country } = this.gateway;
      throw new SekishoError(
        'policy-unavailable',
        `${name} holds no verified basic policy from the CA of ${country}, so it releases nothing. It fetches one when it and that CA are running.`,
      );
    }
    const basic = this.#verify(held.signed, anchor);
    const own = local === null ? undefined : await readVersion<LocalTables>(db, local);
    const contents = { tables: basic.tables, rules: basic.rules, xacml: basic.xacml };
    const inForce = {
      policy: new Policy([
        { folder: 'national', ...contents },
        { folder: 'local', tables: [], ...own?.contents },
      ]),
      national: contents,
      suite: basic.suite,
      versions: { national: basic.version, local: local ?? 0 },
    };
    this.#compiled = { key, inForce };
    return inForce;
  }

  /** The digest of the basic policy that is held from a trusted anchor, or nothing. */
  async nationalDigest(): Promise<string> {
    return (await this.#held(this.db))?.digest ?? '';
  }

  /**
   * Puts a signed basic policy in force, unless it is forged, another country's, unreadable or older. Age is told by the
   * signed time, not the version: a CA that was restored from a backup uses version numbers a second time.
   */
  async acceptNational(signed: string, now: number): Promise<number> {
    const [anchor] = this.anchors();
    if (!anchor) throw new SekishoError('certificate-untrusted', `No anchor is pinned to ${this.gateway.country}.`);
    const { version, publishedAt, tables, rules, xacml } = this.#verify(signed, anchor);
    // Compiling is the check that every cell can be read.
    new Policy([{ folder: 'national', tables, rules }]);
    enginesOf(xacml);
    const offered = {
      anchor: anchor.fingerprint,
      version,
      published_at: Date.parse(publishedAt),
      digest: digest(signed),
    };
    const store = async (tx: GatewayDatabase): Promise<void> => {
      const held = await this.#held(tx);
      if (held?.digest === offered.digest) return;
      if (held && offered.published_at <= held.published_at) {
        throw new SekishoError(
          'policy-unavailable',
          `The CA offers version ${version} of ${publishedAt}, older than ${held.version} of ${formatTime(held.published_at)}, which stays in force.`,
        );
      }
      const last = await tx
        .selectFrom('national_policies')
        .select(({ fn }) => fn.max<number | null>('id').as('id'))
        .executeTakeFirstOrThrow();
      await tx
        .insertInto('national_policies')
        .values({ id: (last.id ?? 0) + 1, ...offered, signed, received_at: now })
        .execute();
      await this.takeEffect(tx, { kind: 'policy', scope: 'national', version, digest: offered.digest }, now);
    };
    try {
      await write(this.db, store);
      this.#unstored = false;
    } catch (error) {
      this.#unstored = !(error instanceof SekishoError) || error.code === 'store-unavailable';
      throw error;
    }
    return version;
  }

  /** All that follows from a new version, national or local. Call it in the transaction that stores that version. */
  async takeEffect(tx: GatewayDatabase, entry: PolicyEvent, now: number): Promise<void> {
    // A store of its own, so that nothing is remembered of a transaction that may yet fail.
    const inForce = await new PolicyStore(tx, this.gateway, this.anchors).inForce().catch((error: unknown) => {
      if (codeOf(error) !== 'policy-unavailable') throw error;
    });
    if (inForce) await shortenGrants(tx, inForce.policy, now);
    await renewEpochs(tx);
    await append(tx, entry, now);
  }

  async #held(db: GatewayDatabase): Promise<{ version: number; published_at: number; digest: string } | undefined> {
    const held = await db
      .selectFrom('national_policies')
      .select(['anchor', 'version', 'published_at', 'digest'])
      .orderBy('id', 'desc')
      .limit(1)
      .executeTakeFirst();
    return this.anchors().some(({ fingerprint }) => fingerprint === held?.anchor) ? held : undefined;
  }

  #verify(signed: string, anchor: Anchor): BasicPolicy {
    const basic = basicPolicy.verify(signed, anchor.x509.publicKey);
    if (basic.country !== this.gateway.country) {
      throw new SekishoError(
        'certificate-wrong-country',
        `The basic policy is for ${basic.country}, not ${this.gateway.country}.`,
      );
    }
    return basic;
  }
}

/** The basic policy and the local one that were in force at some time. */
export async function policiesAt(
  db: GatewayDatabase,
  at: number,
): Promise<{ national?: BasicPolicy; local?: { version: number; contents: LocalTables } }> {
  const held = await db
    .selectFrom('national_policies')
    .select('signed')
    .where('received_at', '<=', at)
    .orderBy('id', 'desc')
    .limit(1)
    .executeTakeFirst();
  // It was verified when it came, perhaps under an anchor that has since been retired.
  return { national: held && basicPolicy.unverifiedClaims(held.signed), local: await versionAt<LocalTables>(db, at) };
}
