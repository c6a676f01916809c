import { Policy } from '../../policies/policy.js';
import type { Anchor } from '../../protocol/certificates/trust.js';
import { SekishoError } from '../../protocol/errors.js';
import { type BasicPolicy, basicPolicy, type RuleTable } from '../../protocol/messages/basic-policy.js';
import type { SuiteName } from '../../protocol/suites.js';
import { write } from '../../runtime/database/database.js';
import { renewEpochs } from './epochs.js';
import type { GatewayDatabase } from './schema.js';

/** The national and the local tables together. A local version of 0 means that none was ever loaded. */
export interface PolicyInForce {
  policy: Policy;
  suite: SuiteName;
  versions: { national: number; local: number };
}

/** The policy in force is whatever the database holds now, so a load by another process counts from its commit. */
export class PolicyStore {
  #compiled: { key: string; inForce: PolicyInForce } | undefined;

  constructor(
    private readonly db: GatewayDatabase,
    private readonly gateway: { name: string; country: string },
    private readonly anchor: () => Anchor | undefined,
  ) {}

  async inForce(): Promise<PolicyInForce> {
    const { national, local } = await this.db
      .selectNoFrom((eb) => [
        eb
          .selectFrom('national_policies')
          .select(({ fn }) => fn.max('id').as('id'))
          .as('national'),
        eb
          .selectFrom('local_policies')
          .select(({ fn }) => fn.max('version').as('version'))
          .as('local'),
      ])
      .executeTakeFirstOrThrow();
    const anchor = this.anchor();
    const key = `${national} ${local} ${anchor?.fingerprint}`;
    if (this.#compiled?.key === key) return this.#compiled.inForce;

    const held = await this.db
      .selectFrom('national_policies')
      .selectAll()
      .where('id', '=', national)
      .executeTakeFirst();
    if (!anchor || held?.anchor !== anchor.fingerprint) {
      const { name, country } = this.gateway;
      throw new SekishoError(
        'policy-unavailable',
        `${name} holds no verified basic policy from the CA of ${country}, so it releases nothing.`,
      );
    }
    const basic = this.#verify(held.signed, anchor);
    const own = await this.db
      .selectFrom('local_policies')
      .select('tables')
      .where('version', '=', local)
      .executeTakeFirst();
    const inForce = {
      policy: new Policy([
        { folder: 'national', tables: basic.tables },
        { folder: 'local', tables: own ? (JSON.parse(own.tables) as RuleTable[]) : [] },
      ]),
      suite: basic.suite,
      versions: { national: basic.version, local: local ?? 0 },
    };
    this.#compiled = { key, inForce };
    return inForce;
  }

  /** The version of the basic policy that is held from the current anchor, or 0. */
  async nationalVersion(db = this.db): Promise<number> {
    const held = await db
      .selectFrom('national_policies')
      .select(['anchor', 'version'])
      .orderBy('id', 'desc')
      .limit(1)
      .executeTakeFirst();
    return held && held.anchor === this.anchor()?.fingerprint ? held.version : 0;
  }

  /** Puts a signed basic policy in force, unless it is forged, another country's, unreadable or older. */
  async acceptNational(signed: string, now: number): Promise<number> {
    const anchor = this.anchor();
    if (!anchor) throw new SekishoError('certificate-untrusted', `No anchor is pinned to ${this.gateway.country}.`);
    const { version, tables } = this.#verify(signed, anchor);
    // Compiling is the check that every cell can be read.
    new Policy([{ folder: 'national', tables }]);
    await write(this.db, async (tx) => {
      const held = await this.nationalVersion(tx);
      if (version === held) return;
      if (version < held) {
        throw new SekishoError(
          'policy-unavailable',
          `The CA offers basic policy ${version}, older than ${held}, which stays in force.`,
        );
      }
      const last = await tx
        .selectFrom('national_policies')
        .select(({ fn }) => fn.max<number | null>('id').as('id'))
        .executeTakeFirstOrThrow();
      await tx
        .insertInto('national_policies')
        .values({ id: (last.id ?? 0) + 1, anchor: anchor.fingerprint, version, signed, received_at: now })
        .execute();
      await renewEpochs(tx);
    });
    return version;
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

/** Stores local tables as the next version, unless they are the current one. */
export async function saveLocalTables(
  tx: GatewayDatabase,
  tables: RuleTable[],
  now: number,
): Promise<{ version: number; changed: boolean }> {
  const text = JSON.stringify(tables);
  const latest = await tx
    .selectFrom('local_policies')
    .selectAll()
    .orderBy('version', 'desc')
    .limit(1)
    .executeTakeFirst();
  if (latest?.tables === text) return { version: latest.version, changed: false };
  const version = (latest?.version ?? 0) + 1;
  await tx.insertInto('local_policies').values({ version, tables: text, loaded_at: now }).execute();
  await renewEpochs(tx);
  return { version, changed: true };
}
