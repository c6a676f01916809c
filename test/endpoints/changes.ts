import assert from 'node:assert/strict';
import { eraseOwner } from '../../gateway/features/owner-rights/erase.js';
import { revokeApiKeys } from '../../gateway/grants/manage-api-keys.js';
import { revokeGrants } from '../../gateway/grants/revoke.js';
import { publish } from '../../privacy-ca/publishing.js';
import { revoke } from '../../privacy-ca/revocation.js';
import { eventually } from '../support/checks.js';
import { send } from '../support/wire.js';
import { MINUTE } from '../support/world.js';
import { APPLICATIONS, CALLERS, COUNTRIES, DATA_IDS, KEY_HOLDERS, OWNERS, type Rule, TYPES } from './model.js';
import { expiryTable, rulesFor, type Stage } from './stage.js';
import type { Pick, Step } from './steps.js';

const NAMES = Object.keys(APPLICATIONS);

/** Tables that mostly allow. */
function closeSome({ model, world }: Stage, pick: Pick, scope: 'national' | 'local') {
  const closed = new Set(Array.from({ length: pick([0, 1, 2]) }, () => `${pick(DATA_IDS)} ${pick(COUNTRIES)}`));
  world.write({ [`${scope === 'local' ? 'london' : 'gb'}/expiry.csv`]: expiryTable(closed) });
  model.closed[scope] = closed;
  model.endLinks(({ from, data }) => closed.has(`${data} ${APPLICATIONS[from].country}`));
}

/** Each makes a change to the product and to the model, and names the kind of entry that it must leave, if any. */
export const CHANGES: Record<string, Step> = {
  consent: [
    10,
    async ({ model, world }, pick) => {
      const [owner, type, data] = [pick(OWNERS), pick(TYPES), pick(['steps', 'meters', 'air', 'profile'])];
      if (model.erased.has(owner)) return {};
      const yes = pick([undefined, undefined, {}, {}, {}, { countries: ['JP'] }, { until: world.now + 30 * MINUTE }]);
      await world.consent(owner, yes !== undefined, data, type, yes);
      if (yes) model.consent.set(`${owner} ${type} ${data}`, yes);
      else model.consent.delete(`${owner} ${type} ${data}`);
      return { entry: 'consent' };
    },
  ],

  'local tables': [
    2,
    async (stage, pick) => {
      closeSome(stage, pick, 'local');
      const { changed } = await stage.world.rules(rulesFor(stage.model.rules));
      return { entry: changed ? 'policy' : undefined };
    },
  ],

  'national tables': [
    1,
    async (stage, pick) => {
      closeSome(stage, pick, 'national');
      const { world } = stage;
      const { version, changed } = await world.atCa('GB', async (ca) =>
        publish(ca, await stage.policyOf('gb'), 'test'),
      );
      await world.atGateway(({ policies }) =>
        eventually(async () => assert.equal((await policies.inForce()).versions.national, version)),
      );
      return { entry: changed ? 'policy' : undefined };
    },
  ],

  rules: [
    3,
    async ({ model, world }, pick) => {
      model.rules = Array.from({ length: pick([0, 1, 2, 3]) }).flatMap((): Rule[] => {
        const data = pick(DATA_IDS);
        const readers = Object.keys(CALLERS).filter(() => pick([true, true, false]));
        return pick([
          [{ data, hideFrom: pick(COUNTRIES) }],
          readers.map((reader) => ({ data, reader, least: pick([0, 30, 60]) })),
        ]);
      });
      return { entry: (await world.rules(rulesFor(model.rules))).changed ? 'policy' : undefined };
    },
  ],

  delegation: [
    8,
    async (stage, pick) => {
      const { model } = stage;
      const parent = pick([undefined, undefined, ...model.links.filter((link) => model.chain(link))]);
      const [from, data] = parent ? [parent.to, parent.data] : [pick(NAMES), pick(['steps', 'meters', 'air'])];
      const above = model.chain(parent) ?? [];
      const to = pick(NAMES.filter((name) => name !== from && !above.some((link) => link.from === name)));
      if (to === undefined || model.barred.has(from)) return {};
      const [minutes, least, via] = [pick([30, 90]), pick([0, 40]), parent?.from];
      // With a new token, the period alone decides when it ends.
      if (!parent) await stage.client(from).requestTokens();
      const [{ error, delegations }] = await stage
        .client(from)
        .delegate([data], { to, via, for: `${minutes}min`, where: [`value>=${least}`] });
      const allowed =
        model.read(from, data, via) && model.isOpen(data, APPLICATIONS[to].country) && !model.barred.has(to);
      assert.equal(!error, Boolean(allowed), error?.message);
      if (error) return { outcome: 'refused' };
      const until = Math.min(model.now + minutes * MINUTE, parent?.until ?? Infinity);
      assert.equal(Date.parse(delegations[0].expiresAt), until);
      model.endLinks((link) => link === model.linkTo(to, from, data));
      model.links.push({ from, to, data, until, least, parent });
      return { entry: 'delegation', outcome: parent ? 'passed on' : 'made' };
    },
  ],

  'end of a delegation': [
    1,
    async (stage, pick) => {
      const { model } = stage;
      const link = pick(model.links.filter((one) => model.chain(one)));
      if (!link) return {};
      const [{ error }] = await stage.client(link.from).revokeDelegation([link.data], { to: link.to });
      assert.ifError(error);
      model.endLinks((one) => one === link);
      return { entry: 'delegation' };
    },
  ],

  'end of grants': [
    1,
    async (stage, pick) => {
      const application = pick(NAMES);
      if (stage.model.barred.has(application) || !(await stage.client(application).requestTokens())[0].token) return {};
      await stage.world.atGateway((gateway) => revokeGrants(gateway, { application }));
      stage.model.endLinks(({ from }) => from === application);
      return { entry: 'admin' };
    },
  ],

  'API key': [
    1,
    async (stage, pick) => {
      const [name, { barred }] = [pick(Object.keys(KEY_HOLDERS)), stage.model];
      if (barred.delete(name)) await stage.issueKey(name);
      else await stage.world.atGateway((gateway) => revokeApiKeys(gateway, name)).then(() => barred.add(name));
      return { entry: 'admin' };
    },
  ],

  'end of a certificate': [
    1,
    async (stage, pick) => {
      const { model, world } = stage;
      if (model.barred.has('rival') || pick([true, true, false])) return {};
      await world.atCa('JP', (ca) => revoke(ca, 'rival', 'application', 'keyCompromise'));
      await eventually(async () =>
        assert.equal((await send(world, 'platform', '/v1/directory', { as: 'rival' })).code, 'certificate-revoked'),
      );
      // The platform may have heard first.
      await world.restart('london');
      model.barred.add('rival');
      model.endLinks(({ from }) => from === 'rival');
      return { outcome: 'revoked' };
    },
  ],

  erasure: [
    1,
    async ({ model, world }, pick) => {
      if (model.erased.size > 0 || pick([true, true, false])) return {};
      const owner = pick(OWNERS);
      await world.atGateway((gateway) => eraseOwner(gateway, owner));
      model.erased.add(owner);
      return { entry: 'admin', outcome: 'erased' };
    },
  ],

  clock: [
    4,
    async ({ model, world }, pick) => {
      model.now = world.now += pick([1, 1, 10, 29, 130]) * MINUTE;
      // In all that time the revocation lists would have been fetched again.
      for (const name of ['london', 'platform'])
        await eventually(() =>
          assert.deepEqual(
            world.sql(name, `select 1 from revocation_lists where signed_at < ${world.now - MINUTE / 2}`),
            [],
          ),
        );
      return {};
    },
  ],

  restart: [
    2,
    async ({ world }, pick) => {
      await world.restart(pick(['london', 'london', 'platform', 'GB', 'JP']));
      return {};
    },
  ],

  reading: [
    6,
    async (stage, pick) => {
      const stored = await stage.writeReading(pick(['air', 'air', 'roads']), pick(OWNERS), pick([true, false]));
      return stored ? { entry: 'write', outcome: 'stored' } : { outcome: 'refused' };
    },
  ],

  'NGSIv2 write': [
    3,
    async ({ model, door, keys }, pick) => {
      const [name, row, value] = [pick(Object.keys(KEY_HOLDERS)), pick(model.rows.meters), pick([5, 35, 65, 95])];
      const { status, text } = await door.call(
        `PATCH /v2/entities/${row.id}/attrs?options=keyValues`,
        { value },
        { 'x-auth-token': keys[name] },
      );
      const allowed =
        !model.barred.has(name) &&
        model.isOpen('meters', CALLERS[name].country) &&
        model.consents(row.owner, name, 'meters') &&
        !model.erased.has(row.owner);
      assert.ok((allowed ? [204] : [401, 403, 404]).includes(status), `${status} ${text}`);
      if (allowed) row.value = value;
      assert.equal(door.broker.get(row.id).value.value, row.value);
      return allowed ? { entry: 'write', outcome: 'stored' } : { outcome: 'refused' };
    },
  ],
};
