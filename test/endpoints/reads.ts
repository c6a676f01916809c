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
        await orRefusal(all(stage.client(to).query(data, { via, cache: false }))),
        stage.model.read(to, data, via),
      );
    },
  ],

  cache: [
    6,
    async (stage, pick) => {
      const [name, { model }] = [pick(NAMES), stage];
      const rows = model.read(name, 'steps');
      if (!rows && model.links.some(({ to }) => to === name)) return {};
      // The cache is allowed a few seconds to hear of a change.
      return eventually(async () => {
        const result = stage.client(name).query('steps');
        const done = compare('get-data', 'steps', await orRefusal(all(result)), rows);
        return result.sources[0]?.cached ? { outcome: 'hit', left: { ...done.left!, cachedFor: name } } : done;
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
      return rows && enough ? { outcome: 'rows', entry: 'disclosure' } : { outcome: rows ? 'empty' : 'refused' };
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
        page &&
          named(
            page.fields.map((field) => field.name),
            page.rows,
          ),
        rows,
      );
    },
  ],

  NGSIv2: [
    6,
    async ({ model, door, keys }, pick) => {
      const name = pick(Object.keys(KEY_HOLDERS));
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
      return compare('ngsi', 'meters', rows && json, rows);
    },
  ],

  'NGSIv2 notification': [
    3,
    async ({ model, door, keys, callbackUrl, notified }, pick) => {
      const name = pick(Object.keys(KEY_HOLDERS));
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
      return compare('ngsi', 'meters', notified.splice(0), model.read(name, 'meters', undefined, changed));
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
        visit && (visit.pseudonym === null ? [] : [{ ...visit.attributes, owner }]),
        rows,
      );
    },
  ],

  console: [
    3,
    async ({ model, world }, pick) => {
      const [application, dataId] = [pick(['lab', 'firm', 'ads']), pick(['steps', 'meters'])];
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
        status === 200 ? named(json.fields, json.rows) : undefined,
        model.read(application, dataId),
      );
    },
  ],

  proof: [
    1,
    async ({ model, world, wallets, anchor }, pick) => {
      const country = pick(['JP', 'US']);
      const got = await orRefusal(
        all(wallets[country].query('roads', { url: world.party('london').url!, trust: anchor, reveal: ['over18'] })),
      );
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
