import assert from 'node:assert/strict';
import { signedPolicy } from '../../../privacy-ca/publishing.js';
import { all } from '../../support/checks.js';
import { callConsole, signedIn } from '../../support/console.js';
import { SECOND, World } from '../../support/world.js';
import { APPLICATIONS, DATA_IDS } from './drafts.js';

/** Owner a has said Yes to every type, b has said No, and d has not decided. A row is known by its count. */
export const ROWS = ['a', 'b', 'd'].flatMap((owner, place) =>
  [100, 200, 300, 400].map((count) => ({ owner, count: count + place })),
);
export const ADDRESSES = ['127.0.0.1', '::1'];
const TYPES = [...new Set(Object.values(APPLICATIONS).map(({ type }) => type))];
const FIELDS = { owner: 'string', count: 'integer', note: 'string' };
const REFUSALS = ['policy-denied', 'emergency-refused'];

/** What one application really got of one data ID. Null is a refusal. */
export interface Real {
  rows: number[] | null;
  /** Undefined where no row came. */
  hidden?: string[];
  statistics: boolean;
  emergency: number[] | null;
}

/** A running gateway, its CA, and five applications of three types and three countries. */
export class Stage {
  #sessions = {};
  #clients = {};

  private constructor(readonly world: World) {}

  static async start() {
    const certify = `Application type,Country,Data IDs,Valid for\n${TYPES.map((type) => `${type},GB,steps weight,90days\n`).join('')}`;
    const data = `owner,count,note\n${ROWS.map(({ owner, count }) => `${owner},${count},text\n`).join('')}`;
    const world = await World.running({
      files: {
        ...Object.fromEntries(['gb', 'jp', 'us'].map((country) => [`${country}/certify.csv`, certify])),
        ...Object.fromEntries(
          TYPES.map((type) => [`london/${type}/consent.csv`, 'Owner,steps,weight\na,Yes,Yes\nb,No,No\n']),
        ),
        'steps.csv': data,
        'weight.csv': data,
      },
      edit(federation) {
        Object.assign(federation.model, { steps: FIELDS, weight: FIELDS });
        const entries = Object.entries(APPLICATIONS);
        federation.gateways = {
          london: {
            country: 'GB',
            policy: 'london',
            data: { steps: { file: 'steps.csv' }, weight: { file: 'weight.csv' } },
            locations: { campus: ['127.0.0.0/8', '::1'] },
            callers: entries
              .filter(([, { roles }]) => roles.length > 0)
              .map(([application, caller]) => ({ ...caller, application, type: undefined })),
          },
        };
        federation.applications = Object.fromEntries(
          entries.map(([name, { country, type }]) => [
            name,
            { country, type, addresses: ADDRESSES, wants: { GB: DATA_IDS } },
          ]),
        );
      },
    });
    return new Stage(world);
  }

  async console(party: string, as: string, route: string, input = {}) {
    const headers = (this.#sessions[party + as] ??= await signedIn(this.world, party, as));
    const { status, json, body } = await callConsole(this.world, party, route, input, headers);
    assert.equal(status, 200, body.toString());
    return json;
  }

  /** Previews a draft at the gateway or its CA, and then puts it in force at the gateway. */
  async apply(party: 'london' | 'GB', draft: object) {
    const preview = await this.console(party, 'admin', 'POST /api/policy/preview', draft);
    assert.deepEqual(preview.errors, []);
    const { inForce } = await this.console(party, 'admin', 'GET /api/policy');
    this.world.now += SECOND;
    await this.console(party, 'admin', 'POST /api/policy', { ...draft, basedOn: inForce });
    if (party === 'GB') {
      const signed = await this.world.atCa('GB', (ca) => signedPolicy(ca, undefined));
      await this.world.atGateway(({ policies }) => policies.acceptNational(signed!, this.world.now));
    }
    return preview;
  }

  /** By application, and then by data ID. Each application asks for a new token first. */
  async observe() {
    const seen: Record<string, Record<string, Real>> = {};
    for (const name of Object.keys(APPLICATIONS)) {
      const client = this.#client(name);
      await client.requestTokens();
      seen[name] = {};
      for (const dataId of DATA_IDS) {
        const rows = await unlessRefused(all<any>(client.query(dataId, { cache: false })));
        const emergency = { owner: 'd', reason: `Unconscious on arrival at ${this.world.now}` };
        seen[name][dataId] = {
          rows: countsOf(rows),
          hidden: rows?.[0] && Object.keys(FIELDS).filter((field) => !(field in rows[0])),
          statistics: (await unlessRefused(client.stats(dataId, { field: 'count' }))) !== null,
          emergency: countsOf(await unlessRefused(all(client.query(dataId, { emergency })))),
        };
      }
    }
    return seen;
  }

  /** Whether the receiver really gets rows by a delegation, which is then taken back. */
  async receives(holder: string, receiver: string, dataId: string) {
    const reports = await unlessRefused<any>(this.#client(holder).delegate([dataId], { to: receiver, for: '10min' }));
    if (!reports?.[0].delegations.length) return false;
    const rows = await unlessRefused(all(this.#client(receiver).query(dataId, { via: holder, cache: false })));
    await this.#client(holder).revokeDelegation([dataId], { to: receiver });
    return rows !== null;
  }

  #client(name: string) {
    return (this.#clients[name] ??= this.world.client(name));
  }
}

function countsOf(rows: any[] | null) {
  return rows && rows.map(({ count }) => count).sort();
}

function unlessRefused<T>(work: Promise<T>): Promise<T | null> {
  return work.catch((error) => (REFUSALS.includes(error.code) ? null : Promise.reject(error)));
}
