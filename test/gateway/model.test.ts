import assert from 'node:assert/strict';
import fc from 'fast-check';
import { using } from '../../cli/homes.js';
import { openGatewayHome } from '../../gateway/app/home.js';
import { loadLocalPolicy } from '../../gateway/policy/local.js';
import { readPolicyFolder } from '../../policies/tables/folder.js';
import { all } from '../support/checks.js';
import { folderWith } from '../support/files.js';
import { onEachStore } from '../support/postgres.js';
import { DAY, World } from '../support/world.js';

const SEED = 20261221;
const OWNERS = ['01', '1', 'Z', 'a', 'b', 'é', '東'];
const NATIONAL = { expiry: [{ JP: 48, '*': 24 }], privacy: [false] };
const APPLICATIONS = { lab: { country: 'JP', type: 'research' }, ads: { country: 'US', type: 'marketing' } };

const maybe = <T>(...values: T[]) => fc.constantFrom<T | null>(...values, null);
const few = <T>(item: fc.Arbitrary<T>, maxLength: number) => fc.array(item, { maxLength });
const operator = fc.constantFrom('=', '!=', '<', '<=', '>', '>=');
const VALUES = {
  owner: OWNERS,
  day: ['2026-01-01', '2026-01-02', '2026-10-01'],
  count: [-1, 0, 2, 10],
  note: ['B', 'a', 'ｚ', '😀'],
};
const FIELDS = Object.keys(VALUES);

const row = fc.record(Object.fromEntries(FIELDS.map((field) => [field, maybe<any>(...VALUES[field])])));
const hours = fc.constantFrom(0, 1, 1, 2, 2, 5, 5, 9);
const tables = fc.record({
  expiry: few(
    fc.oneof(
      fc.constant(null),
      fc.record({ JP: hours, US: hours, EU: hours, '*': hours }, { requiredKeys: ['EU', 'JP'] }),
    ),
    2,
  ),
  privacy: few(maybe(true, true, false), 2),
  consent: fc.tuple(...OWNERS.map(() => maybe(true, true, false))),
});
const query = fc.record({
  where: few(
    fc
      .constantFrom(...FIELDS)
      .chain((field) => fc.tuple(fc.constant(field), operator, fc.constantFrom<any>(...VALUES[field]))),
    2,
  ),
  owners: fc.oneof(fc.constant([]), few(fc.tuple(fc.constant('age'), operator, fc.constantFrom(20, 40)), 2)),
  fields: fc.shuffledSubarray(FIELDS),
  order: fc.constantFrom(undefined, ...FIELDS),
  descending: fc.boolean(),
  pageSize: fc.constantFrom(2, 5, 1000),
  limit: fc.constantFrom(undefined, undefined, 7),
});
const scenario = fc.record({
  application: fc.constantFrom('lab', 'lab', 'ads'),
  folders: fc.record({ '.': tables, research: tables, marketing: tables }),
  queries: fc.array(query, { minLength: 3, maxLength: 3 }),
});

/** The whole of what a gateway should release, written without any of its code. */
function model(rows, ages, { application, folders }, { where, owners, fields, order, descending, limit }) {
  const { country, type } = APPLICATIONS[application];
  const rules = [NATIONAL, folders['.'], folders[type]];
  if (rules.flatMap(({ expiry }) => expiry).some((cell) => cell && !(cell[country] ?? cell['*'])))
    return 'policy-denied';
  const privacy = rules.flatMap(({ privacy }) => privacy).includes(true) || owners.length > 0;

  const rank = (value) =>
    typeof value === 'number' ? value : [...value].map((c) => c.codePointAt(0).toString().padStart(7, '0')).join('');
  const compare = (a, b) => (rank(a) < rank(b) ? -1 : rank(a) > rank(b) ? 1 : 0);
  const holds =
    (record) =>
    ([field, op, value]) =>
      record[field] !== null &&
      { '=': [0], '!=': [-1, 1], '<': [-1], '<=': [-1, 0], '>': [1], '>=': [0, 1] }[op].includes(
        compare(record[field], value),
      );
  const mayLeave = ({ owner }) => {
    const index = OWNERS.indexOf(owner);
    return !privacy || (folders[type].consent[index] === true && owners.every(holds({ age: ages[index] })));
  };

  const key = order ?? 'owner';
  const kept = rows.filter((record) => mayLeave(record) && where.every(holds(record)));
  const filled = kept.filter((record) => record[key] !== null).sort((a, b) => compare(a[key], b[key]));
  const empty = kept.filter((record) => record[key] === null);
  return (descending ? [...filled.reverse(), ...empty.reverse()] : [...filled, ...empty])
    .slice(0, limit)
    .map((record) => ({
      ...Object.fromEntries((fields.length ? fields : FIELDS).map((field) => [field, record[field]])),
      _gateway: 'london',
      _country: 'GB',
    }));
}

const csv = (header: string, rows: unknown[][]) =>
  [header, ...rows.map((cells) => cells.map((cell) => cell ?? '').join(','))].join('\n');

function filesOf(folder: string, { expiry, privacy, consent }: any) {
  const periods = (cell) =>
    cell &&
    Object.entries(cell)
      .map(([place, count]) => `${place} ${count && `${count}h`}`)
      .join('/');
  const words = (flag, yes: string, no: string) => (flag === null ? '' : flag ? yes : no);
  return {
    [`${folder}/expiry.csv`]: csv(
      'Rule,steps',
      expiry.map((cell) => ['r', periods(cell)]),
    ),
    [`${folder}/privacy.csv`]: csv(
      'Rule,*',
      privacy.map((flag) => ['r', words(flag, 'Privacy', 'Non-privacy')]),
    ),
    ...(consent &&
      folder !== '.' && {
        [`${folder}/consent.csv`]: csv(
          'Owner,steps',
          consent.map((flag, index) => [OWNERS[index], words(flag, 'Yes', 'No')]),
        ),
      }),
  };
}

onEachStore('the rows that a gateway releases', () => {
  for (const seed of [SEED, SEED + 1, SEED + 2]) {
    it(`equal those of an independent model, over random tables, consents and queries (seed ${seed})`, async () => {
      const rows = fc
        .sample(row, { seed, numRuns: 40 })
        .filter((record) => Object.values(record).some((value) => value !== null));
      const ages = fc.sample(maybe(20, 30, 40, 50), { seed, numRuns: OWNERS.length });
      const world = await World.running({
        without: ['tokyo'],
        files: {
          ...filesOf('gb', NATIONAL),
          'us/certify.csv': 'Application type,Country,Data IDs,Valid for\nmarketing,GB,steps,1y\n',
          'jp/certify.csv': 'Application type,Country,Data IDs,Valid for\nresearch,GB,steps,1y\n',
          'steps.csv': csv(
            FIELDS.join(),
            rows.map((record) => FIELDS.map((field) => record[field])),
          ),
          'owners.csv': csv(
            'id,age',
            OWNERS.map((owner, index) => [owner, ages[index]]),
          ),
        },
      });
      const seen = { denied: 0, none: 0, some: 0 };
      const property = fc.asyncProperty(scenario, async (given) => {
        const folder = folderWith(
          Object.assign({}, ...Object.entries(given.folders).map(([name, contents]) => filesOf(name, contents))),
        );
        await using(openGatewayHome(world.home('london'), world.clock), async (home) =>
          loadLocalPolicy(home, await readPolicyFolder(folder)),
        );
        // The last scenario's tokens and cached pages run out.
        world.now += 3 * DAY;
        const client = world.client(given.application);
        for (const asked of given.queries) {
          const written = {
            ...asked,
            where: asked.where.map((parts) => parts.join('')),
            owners: asked.owners.map((parts) => parts.join('')),
          };
          const expected = model(rows, ages, given, asked);
          assert.deepEqual(await all(client.query('steps', written)).catch(({ code }) => code), expected);
          seen[expected === 'policy-denied' ? 'denied' : expected.length > 0 ? 'some' : 'none']++;
        }
      });
      await fc.assert(property, { seed, numRuns: 40, endOnFailure: true }).finally(() => world.stop());
      assert.ok(seen.some > 30 && seen.denied > 5 && seen.none > 5, JSON.stringify(seen));
    });
  }
});
