import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { ERROR_CODES } from '../../protocol/errors.js';
import { all, eventually } from '../support/checks.js';
import { callConsole, signedIn } from '../support/console.js';
import { subscribed } from '../support/sensors.js';
import { codeFor } from '../support/vendors.js';
import { holderOf } from '../support/wire.js';
import { APPLICATIONS, KEY_HOLDERS, MINIMUM_OWNERS, OWNERS, type Row } from './model.js';
import type { Done, Step } from './steps.js';

const NAMES = Object.keys(APPLICATIONS);
const LISTED = ['steps', 'meters', 'air', 'roads'];

/** A refusal becomes undefined. Any other failure is a fault. */
function orRefusal<T>(answer: Promise<T>) {
  return answer.catch((error) => {
    if (ERROR_CODES[error.code]?.[1] !== 'refused') throw error;
    return undefined;
  });
}

const plain = (rows?: any[]) =>
  rows?.map(({ id, owner, value, note }) => ({ id, owner, value, note })).sort((a, b) => a.id.localeCompare(b.id));

const named = (fields: string[], rows: unknown[][]) =>
  rows.map((values) => Object.fromEntries(fields.map((name, index) => [name, values[index]])));

export const ownersOf = (rows: { owner: string }[]) => [...new Set(rows.map(({ owner }) => owner))].sort();

function compare(door: string, data: string, got: any[] | undefined, rows: Row[] | undefined): Done {
  assert.deepEqual(plain(got), plain(rows));
  return { outcome: !rows ? 'refused' : rows.length > 0 ? 'rows' : 'empty', left: { door, data, rows: rows ?? [] } };
}

/** Each asks through one door, and compares the answer with the model's. */
export const READS: Record<string, Step> = {
  'Get Data': [
    12,
    async (stage, pick) => {
      const [name, data, { model }] = [pick(NAMES), pick(LISTED), stage];
      const got = await orRefusal(all(stage.client(name).query(data, { cache: false, pageSize: pick([4, 1000]) })));
      stage.received(name, data, got);
      // Without a right of its own, an application uses a delegation if it has just one.
      const holders = model.links.filter((link) => link.to === name && link.data === data && model.chain(link));
      const own = model.read(name, data);
      if (!own && holders.length > 1) return { outcome: 'several holders' };
      return compare('get-data', data, got, own ?? (holders[0] && model.read(name, data, holders[0].from)));
    },
  ],

  'delegated Get Data': [
    10,
    async (stage, pick) => {
      const link = pick(stage.model.links.slice(-6));
      const { from: via, to, data } = link ?? { from: 'lab', to: 'firm', data: 'steps' };
      return compare(
        'get-data',
        data,
        stage.received(to, data, await orRefusal(all(stage.client(to).query(data, { via, cache: false })))),
        stage.model.read(to, data, via),
      );
    },
  ],

  cache: [
    6,
    async (stage, pick) => {
      const [name, { model }] = [pick(NAMES), stage];
      // Without a condition it is the page that came with the token.
      const least = pick([0, 0, 50]);
      const rows = model.read(name, 'steps')?.filter(({ value }) => value >= least);
      if (!rows && model.links.some(({ to }) => to === name)) return {};
      // The cache is allowed a few seconds to hear of a change.
      return eventually(async () => {
        const result = stage.client(name).query('steps', { where: least > 0 ? [`value>=${least}`] : [] });
        const got = await orRefusal(all(result));
        const cached = result.sources[0]?.cached;
        stage.received(name, 'steps', got, { way: cached ? 'hit' : 'gateway' });
        const done = compare('get-data', 'steps', got, rows);
        return cached ? { outcome: 'hit', left: { ...done.left!, cachedFor: name } } : done;
      });
    },
  ],

  statistics: [
    4,
    async (stage, pick) => {
      const [name, data, { model }] = [pick(NAMES), pick(['steps', 'meters', 'air']), stage];
      const rows = model.read(name, data);
      if (!rows && model.links.some(({ to }) => to === name)) return {};
      const got = await orRefusal(stage.client(name).stats(data, { field: 'value' }));
      const enough = new Set(rows?.map(({ owner }) => owner)).size >= MINIMUM_OWNERS;
      assert.deepEqual(
        got?.groups.map(({ count, sum }) => [count, sum]),
        rows && (enough ? [[rows.length, rows.reduce((sum, { value }) => sum + value, 0)]] : []),
      );
      if (!got) return { outcome: 'refused' };
      // Where there are too few, the answer says that they are withheld.
      const covers = ownersOf(rows!);
      stage.received(name, data, [], { figures: { rows: got.groups[0]?.count ?? 0, owners: covers } });
      return { outcome: enough ? 'rows' : 'empty', covers };
    },
  ],

  subscription: [
    6,
    async (stage, pick) => {
      const [name, { model, world, places }] = [pick(NAMES), stage];
      await stage.writeReading('air', pick(OWNERS));
      const { cursor, passed = model.rows.air.length } = places[name] ?? {};
      const rows = model.read(name, 'air', undefined, model.rows.air.slice(passed));
      if (!rows && model.links.some(({ to }) => to === name)) return {};
      const page = await orRefusal(holderOf(world, name, ['air']).then(({ page }) => page({ follow: { cursor } })));
      if (page) places[name] = { cursor: page.next, passed: model.rows.air.length };
      return compare(
        'subscription',
        'air',
        stage.received(
          name,
          'air',
          page &&
            named(
              page.fields.map((field) => field.name),
              page.rows,
            ),
        ),
        rows,
      );
    },
  ],

  NGSIv2: [
    6,
    async (stage, pick) => {
      const [name, { model, door, keys }] = [pick(Object.keys(KEY_HOLDERS)), stage];
      const { status, json, count } = await door.call(
        'GET /v2/entities?type=Meter&limit=100&options=keyValues,count',
        undefined,
        { 'x-auth-token': keys[name] },
      );
      const rows = model.read(name, 'meters');
      assert.deepEqual(
        [status, count],
        rows ? [200, String(rows.length)] : [model.barred.has(name) ? 401 : 403, undefined],
      );
      if (rows) stage.received(name, 'meters', json, { figures: { rows: Number(count), owners: ownersOf(rows) } });
      return compare('ngsi', 'meters', rows && json, rows);
    },
  ],

  'NGSIv2 count': [
    5,
    async (stage, pick) => {
      const [name, { model, door, keys }] = [pick(Object.keys(KEY_HOLDERS)), stage];
      const [id, least, limit] = [pick([undefined, pick(model.rows.meters).id]), pick([0, 50, 100]), pick([0, 0, 1])];
      const { status, json, count } = await door.call(
        `GET /v2/entities?type=Meter&q=value>=${least}&limit=${limit}&options=keyValues,count${id ? `&id=${id}` : ''}`,
        undefined,
        { 'x-auth-token': keys[name] },
      );
      const asked = model.read(name, 'meters')?.filter((row) => row.id === (id ?? row.id));
      assert.equal(status === 200, asked !== undefined);
      if (!asked) return { outcome: 'refused' };
      const counted = asked.filter(({ value }) => value >= least);
      assert.deepEqual([Number(count), json.length], [counted.length, Math.min(limit, counted.length)]);
      const covers = ownersOf(id ? asked : counted);
      stage.received(name, 'meters', json, { figures: { rows: Number(count), owners: covers } });
      return { outcome: counted.length > 0 ? 'rows' : 'empty', covers };
    },
  ],

  'NGSIv2 notification': [
    3,
    async (stage, pick) => {
      const [name, { model, door, keys, callbackUrl, notified }] = [pick(Object.keys(KEY_HOLDERS)), stage];
      const as = { 'x-auth-token': keys[name] };
      const { status, headers } = await door.call(
        'POST /v2/subscriptions',
        {
          subject: { entities: [{ idPattern: '.*', type: 'Meter' }] },
          notification: { http: { url: callbackUrl }, attrsFormat: 'keyValues' },
        },
        as,
      );
      const rows = model.read(name, 'meters');
      assert.equal(status === 201, rows !== undefined);
      if (!rows) return { outcome: 'refused' };
      // They keep their order, so once a row that may leave has come, the one before it has been decided.
      const last = model.rows.meters.find(({ id }) => id === rows[0]?.id);
      const changed = last ? [pick(model.rows.meters.filter((row) => row !== last)), last] : [];
      const isNoteHidden = model.hides('meters', KEY_HOLDERS[name].country);
      for (const row of changed) {
        const woken = await door.broker.change(row.id, { note: (row.note += '!') });
        assert.equal(woken.length, isNoteHidden ? 0 : 1);
        if (isNoteHidden) await door.broker.change(row.id, { value: row.value });
      }
      if (last) await eventually(() => assert.equal(notified.at(-1)?.id, last.id));
      assert.equal((await door.call(`DELETE ${headers.location}`, undefined, as)).status, 204);
      return compare(
        'ngsi',
        'meters',
        stage.received(name, 'meters', notified.splice(0)),
        model.read(name, 'meters', undefined, changed),
      );
    },
  ],

  counter: [
    5,
    async (stage, pick) => {
      const [name, owner, { model, world }] = [pick(NAMES), pick(OWNERS), stage];
      if (model.erased.has(owner)) return {};
      const visit = await orRefusal(stage.client(name).redeem('profile', await codeFor(world, owner)));
      assert.notEqual(visit?.pseudonym, owner);
      const rows = model.read(
        name,
        'profile',
        undefined,
        model.rows.profile.filter((row) => row.owner === owner),
      );
      return compare(
        'counter',
        'profile',
        stage.received(name, 'profile', visit && (visit.pseudonym === null ? [] : [{ ...visit.attributes, owner }])),
        rows,
      );
    },
  ],

  console: [
    3,
    async (stage, pick) => {
      const [application, dataId, { model, world }] = [pick(['lab', 'firm', 'ads']), pick(['steps', 'meters']), stage];
      const { status, json } = await callConsole(
        world,
        'london',
        'POST /api/policy/sample',
        { application, dataId, ...APPLICATIONS[application] },
        await signedIn(world, 'london', 'admin'),
      );
      assert.ok([200, 403].includes(status), json?.detail);
      return compare(
        'console',
        dataId,
        stage.received('admin the admin', dataId, status === 200 ? named(json.fields, json.rows) : undefined, {
          country: 'GB',
          type: APPLICATIONS[application].type,
        }),
        model.read(application, dataId),
      );
    },
  ],

  proof: [
    1,
    async (stage, pick) => {
      const [country, { model, world, wallets, anchor }] = [pick(['JP', 'US']), stage];
      const got = await orRefusal(
        all(wallets[country].query('roads', { url: world.party('london').url!, trust: anchor, reveal: ['over18'] })),
      );
      stage.received('anonymous/holder', 'roads', got, { country, type: 'anonymous' });
      return compare('proof', 'roads', got, model.readAsAnyone(country));
    },
  ],

  group: [
    1,
    async (stage, pick) => {
      const [name, { model, world }] = [pick(['lab', 'ads']), stage];
      const { country } = APPLICATIONS[name];
      const feed = await orRefusal(subscribed(world, 'roads', { group: true }, name));
      assert.equal(feed !== undefined, model.readAsAnyone(country) !== undefined);
      if (!feed) return { outcome: 'refused' };
      const owner = pick(OWNERS.filter((one) => !model.erased.has(one)));
      // What comes before the gateway has taken up an audience again is never sent, so the device goes on writing.
      const [got, written]: any[][] = [[], []];
      let failure: unknown;
      const reading = (async () => {
        for (let rows; (rows = await feed.next());) got.push(...rows);
      })().catch((error) => (failure = error));
      for (let waits = 0; !failure && !got.some(({ id }) => written.includes(id)); waits++) {
        assert.ok(waits < 600, 'nothing was delivered');
        if (waits % 40 === 0) written.push((await stage.writeReading('roads', owner))?.id);
        if (!written[0]) break;
        await sleep(50);
      }
      feed.stop();
      await reading;
      assert.ifError(failure);
      assert.deepEqual(
        plain(got),
        plain(
          model.readAsAnyone(
            country,
            model.rows.roads.filter(({ id }) => got.some((row) => row.id === id)),
          ),
        ),
      );
      return written[0] ? { outcome: 'rows', entry: 'disclosure' } : { outcome: 'empty' };
    },
  ],
};
