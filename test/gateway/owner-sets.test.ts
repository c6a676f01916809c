import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { rebuildIndex } from '../../gateway/audit/indexing.js';
import { packSet, Union, unpackSet } from '../../gateway/audit/owners/number-sets.js';
import { OwnerNumbers } from '../../gateway/audit/owners/numbers.js';
import { recipientsOf } from '../../gateway/audit/recipients.js';
import { flowsBetween, usageOf } from '../../gateway/audit/reports.js';
import { formatTime } from '../../protocol/time.js';
import { ok } from '../support/command.js';
import { disclose } from '../support/disclosures.js';
import { onEachStore } from '../support/postgres.js';
import { DAY, MINUTE, useWorld } from '../support/world.js';

const ids = (count: number, from = 0) => Array.from({ length: count }, (_, n) => `p${from + n}`);
const listOf = async (gateway, owner: string) =>
  recipientsOf(gateway.db, { pseudonym: (await gateway.pseudonyms()).of(owner), former: [] });

describe("sets of owners' numbers", () => {
  it('are stored without loss, and unite as sets do (seed 5)', () => {
    const set = fc
      .uniqueArray(fc.oneof(fc.nat(40), fc.nat(3000), fc.nat(2 ** 26)), { size: 'medium' })
      .map((numbers) => Uint32Array.from(numbers).sort());
    const dense = fc.uniqueArray(fc.nat(99), { size: 'medium' }).map((numbers) => Uint32Array.from(numbers).sort());
    const holds = (sets: Uint32Array[]) => {
      const union = new Union();
      for (const numbers of sets) union.add(unpackSet(packSet(numbers)));
      assert.deepEqual(union.numbers, Uint32Array.from(new Set(sets.flatMap((numbers) => [...numbers]))).sort());
    };
    fc.assert(fc.property(fc.oneof(fc.array(set), fc.array(dense)), holds), { seed: 5, numRuns: 200 });
  });
});

onEachStore('an answer about many owners', () => {
  const OWNERS = ids(300);
  const the = useWorld('all', {
    without: ['US', 'tokyo'],
    files: {
      'gb/cache.csv': 'Rule,steps\nr,0\n',
      'steps.csv': `owner,day,count,note\n${OWNERS.map((owner, n) => `${owner},2026-01-01,${n},x\n`).join('')}`,
      'london/research/consent.csv': `Owner,steps\n${OWNERS.map((owner) => `${owner},Yes\n`).join('')}`,
    },
  });
  const home = () => ['--home', the.world.home('london')];
  const trust = () => ['--trust', join(the.world.home('GB'), 'ca.pem')];

  it('names a set that is stored once, and counts each owner once', async () => {
    const { world } = the;
    for (let round = 0; round < 3; round++) await world.client().stats('steps', { field: 'count' });
    await world.query('steps', { where: ['count<100'] });
    assert.equal(world.sql('london', 'select name from owner_sets').length, 2);
    assert.deepEqual(
      world.disclosures().map(({ owners }) => owners.length),
      [1, 1, 1, 1],
    );
    const [usage] = await world.atGateway(({ db }) => usageOf(db));
    assert.deepEqual([usage.rows, usage.delivered, usage.aggregated, usage.owners], [100, 100, 900, 300]);
    const ways = (owner: string) =>
      world.atGateway(async (gateway) => (await listOf(gateway, owner)).map(({ how, pages }) => [how, pages]).sort());
    assert.deepEqual(
      [await ways('p99'), await ways('p100'), await ways('stranger')],
      [
        [
          ['received', 1],
          ['statistics', 3],
        ],
        [['statistics', 3]],
        [],
      ],
    );
  });

  it('gives each owner proofs that name nobody else, however its owners are stored', async () => {
    const { world } = the;
    const many = ids(20_000, 250);
    await world.atGateway((gateway) =>
      disclose(gateway, world.now, [
        { owners: many },
        { owners: many, received: many.slice(9000, 9040), counted: 20_000 },
        { owners: many, received: [], counted: 20_000 },
        { owners: many, inFull: true },
        { owners: ids(50, 100_000) },
      ]),
    );
    const file = join(world.folder, 'owner.json');
    for (const [owner, count] of [
      ['p260', 7],
      ['p9260', 4],
      ['p20249', 4],
    ] as const) {
      await ok('owner', 'export', owner, '--output', file, ...home());
      assert.match((await ok('owner', 'verify', file, ...trust())).stdout, new RegExp(`holds ${count} disclosures`));
    }
    const text = readFileSync(file, 'utf8');
    const { of } = await world.atGateway((gateway) => gateway.pseudonyms());
    assert.deepEqual(
      [...OWNERS, ...many].filter((owner) => text.includes(of(owner))),
      ['p20249'],
    );
    const pagesOf = (owner: string) =>
      world.atGateway(async (gateway) =>
        Object.fromEntries((await listOf(gateway, owner)).map(({ how, pages }) => [how, pages])),
      );
    assert.deepEqual(
      [await pagesOf('p9260'), await pagesOf('p20249')],
      [
        { received: 3, statistics: 1 },
        { received: 2, statistics: 2 },
      ],
    );
  });

  it('exports with its pseudonyms in an order that tells nothing of the ids, and verifies', async () => {
    const file = join(the.world.folder, 'log.jsonl');
    await ok('audit', 'export', file, ...home());
    await ok('audit', 'verify', file, ...trust());
    const lines = readFileSync(file, 'utf8')
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    const listed = lines
      .find(({ entry }) => entry?.aggregate)
      .owners.map((one) => Buffer.from(one, 'base64url').toString('hex'));
    assert.deepEqual([listed.length, listed], [300, listed.toSorted()]);
  });

  it('has one number for each owner, though two processes meet them at once', async () => {
    const numbers = (owners: string[]) =>
      the.world.atGateway(async ({ db, pseudonyms }) => [
        ...(await OwnerNumbers.of(db).numbersOf(owners, owners.length, (await pseudonyms()).of)),
      ]);
    const fresh = ids(500, 500_000);
    const [forwards, backwards] = await Promise.all([numbers(fresh), numbers(fresh.toReversed())]);
    assert.deepEqual([new Set(forwards).size, forwards], [500, backwards.toReversed()]);
  });
});

onEachStore('figures from the log', () => {
  const the = useWorld('all', { without: ['US', 'tokyo'] });
  const START = Date.UTC(2025, 0, 30);
  const time = fc
    .tuple(fc.constantFrom(0, 1, 2, 40, 70), fc.constantFrom(0, 14, 15, 330, 345, 1439), fc.constantFrom(0, 0, 1))
    .map(([day, minute, ms]) => START + day * DAY + minute * MINUTE + ms);
  const events = fc.sample(
    fc.record({
      at: time,
      application: fc.constantFrom('lab', 'rival'),
      country: fc.constantFrom('JP', 'KR'),
      how: fc.constantFrom('received', 'received', 'cache', 'statistics'),
      owners: fc.tuple(fc.constantFrom(1, 3, 40, 600), fc.nat(700)).map(([count, from]) => ids(count, from)),
    }),
    { seed: 18, numRuns: 70 },
  );
  const sum = (some: typeof events) => some.reduce((total, { owners }) => total + owners.length, 0);
  const distinct = (some: typeof events) => new Set(some.flatMap(({ owners }) => owners)).size;

  before(() =>
    the.world.atGateway(async (gateway) => {
      for (const [index, { at, how, ...event }] of events.entries()) {
        const aggregate = { field: 'count', by: [], groups: 1, rows: event.owners.length };
        const members = { received: {}, cache: { door: 'cache-fill' }, statistics: { aggregate, rows: 0 } }[how];
        await disclose(gateway, at, [{ ...event, ...members, inFull: index % 5 === 0 }]);
        if (index % 9 === 0) await usageOf(gateway.db);
      }
    }),
  );

  async function check(gateway) {
    const flowsAgree = async (one: number, other: number) => {
      const [from, to] = [Math.min(one, other), Math.max(one, other)];
      const expected = ['JP', 'KR'].flatMap((country) => {
        const all = events.filter((event) => event.country === country && event.at >= from && event.at < to);
        const [received, cache, statistics] = ['received', 'cache', 'statistics'].map((how) =>
          all.filter((event) => event.how === how),
        );
        const flow = {
          to: country,
          dataId: 'steps',
          applications: new Set(all.map(({ application }) => application)).size,
          pages: all.length,
        };
        const rows = {
          rows: sum(received) + sum(cache),
          delivered: sum(received),
          fromCache: 0,
          prefetched: sum(cache),
          aggregated: sum(statistics),
        };
        return all.length === 0
          ? []
          : { ...flow, ...rows, owners: distinct([...received, ...statistics]), prefetchedOwners: distinct(cache) };
      });
      assert.deepEqual(
        (await flowsBetween(gateway.db, from, to)).toSorted((a, b) => a.to.localeCompare(b.to)),
        expected,
      );
    };
    await fc.assert(fc.asyncProperty(time, time, flowsAgree), { seed: 19, numRuns: 40 });

    for (const owner of ['p0', 'p511', 'p512', 'p700', 'p1200']) {
      const groups = new Map<string, typeof events>();
      for (const event of events.filter(({ owners }) => owners.includes(owner))) {
        const name = `${event.application} ${event.country} ${event.how === 'statistics'}`;
        groups.set(name, [...(groups.get(name) ?? []), event]);
      }
      const expected = [...groups.values()].map((some) => {
        const times = some.map(({ at }) => at);
        const how = some.some((event) => event.how === 'received') ? 'received' : some[0].how;
        return [
          some[0].application,
          some[0].country,
          how,
          some.length,
          formatTime(Math.min(...times)),
          formatTime(Math.max(...times)),
        ];
      });
      const listed = (await listOf(gateway, owner)).map(({ application, country, how, pages, first, last }) => [
        application,
        country,
        how,
        pages,
        first,
        last,
      ]);
      assert.deepEqual(listed.sort(), expected.sort());
      for (const { application, country, how, received } of await listOf(gateway, owner)) {
        const some = groups.get(`${application} ${country} ${how === 'statistics'}`)!;
        const times = some
          .filter((event) => event.how === 'received')
          .map(({ at }) => formatTime(at))
          .sort((a, b) => Date.parse(a) - Date.parse(b));
        assert.deepEqual([received?.first, received?.last], [times[0], times.at(-1)]);
      }
    }
  }

  it("are right for any period, to the millisecond, and so is each owner's list (seeds 18 and 19)", () =>
    the.world.atGateway(check));

  it('are the same once the index has been lost and made again', () =>
    the.world.atGateway(async (gateway) => {
      const before = await usageOf(gateway.db);
      the.world.sql('london', 'update tallies set delivered = 0');
      the.world.sql('london', 'delete from owner_index');
      await rebuildIndex(gateway.db, []);
      assert.deepEqual(await usageOf(gateway.db), before);
      await check(gateway);
    }));

  it('go on past an entry that has been damaged', () =>
    the.world.atGateway(async (gateway) => {
      const before = await usageOf(gateway.db);
      await disclose(gateway, START, [{ owners: ['p0'] }]);
      the.world.sql(
        'london',
        `update audit set entry = '{"ind' where at = ${START} and position = (select max(position) from audit where kind = 'disclosure')`,
      );
      assert.deepEqual(await usageOf(gateway.db), before);
    }));

  it('are refused for a period that ends before it begins', () =>
    the.world.atGateway(({ db }) => assert.rejects(flowsBetween(db, START + 1, START), /ends before it begins/)));
});
