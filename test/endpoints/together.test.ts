import assert from 'node:assert/strict';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import { countersignNow } from '../../gateway/features/witness/countersign.js';
import { eventually } from '../support/checks.js';
import { ok } from '../support/command.js';
import { onEachStore } from '../support/postgres.js';
import { DAY } from '../support/world.js';
import { CHANGES } from './changes.js';
import { CALLERS, type Model } from './model.js';
import { ownersOf, READS } from './reads.js';
import { checkReports } from './reports.js';
import { Stage } from './stage.js';
import type { Done, Pick } from './steps.js';

const SEED = Number(process.env.SEKISHO_TEST_SEED ?? 1);
const ROUNDS = Number(process.env.SEKISHO_TEST_SCALE ?? 1);
const STEPS = 250;
const STEPS_BETWEEN_REPORTS = 50;
const ALL = Object.entries({ ...CHANGES, ...READS });
const DECK = ALL.flatMap((step) => Array<typeof step>(step[1][0]).fill(step));

function picker(seed: number): Pick {
  const numbers = fc.sample(fc.noBias(fc.nat()), { seed, numRuns: 100 * STEPS });
  return (choices) => choices[numbers.pop()! % choices.length];
}

/** Notes what no caller has asked for: the pages that come with a token, and a group's messages, which count once they are published. */
function noteUnasked(stage: Stage, entries: any[]) {
  for (const { kind, door, application, country, type, dataId, at, rows, owners } of entries) {
    if (kind !== 'disclosure') continue;
    if (door === 'cache-fill')
      stage.received(application, dataId, stage.model.read(application, dataId), { way: 'fill' });
    if (door !== 'group') continue;
    const published = Array.from({ length: rows }, (_, index) => ({ owner: owners[index % owners.length] }));
    stage.received(application, dataId, published, { country, type, time: Date.parse(at) });
  }
}

/** The entries since the last call, once the platform has reported every hit. */
async function settledEntries(stage: Stage, earlier: any[]) {
  const entries: any[] = [];
  await eventually(() => {
    entries.push(...stage.newEntries());
    const reported = [...earlier, ...entries].reduce((sum, { hits = 0 }) => sum + hits, 0);
    assert.equal(reported, stage.ledger.hits);
  });
  noteUnasked(stage, entries);
  return entries;
}

/** `earlier` are the entries of all steps before this one. */
function checkLog(model: Model, { entry, left, covers }: Done, entries: any[], earlier: any[]) {
  if (entry)
    assert.ok(
      entries.some(({ kind }) => kind === entry),
      `no ${entry} entry`,
    );
  const disclosures = entries.filter(({ kind }) => kind === 'disclosure');
  // The first page that goes to the cache with a token is a disclosure that nobody asked for.
  for (const { application, dataId, owners } of disclosures.filter(({ door }) => door === 'cache-fill'))
    assert.deepEqual(owners, ownersOf(model.read(application, dataId)!));
  for (const { application, dataId, privacy, owners } of disclosures.filter(
    (one) => one.application in CALLERS && !one.viewedAs,
  )) {
    assert.equal(privacy, dataId !== 'roads');
    for (const owner of privacy ? owners : [])
      assert.ok(model.consents(owner, application, dataId), `${owner} to ${application}`);
  }
  if (covers)
    assert.deepEqual(
      disclosures.filter(({ door }) => door === 'get-data' || door === 'ngsi').map(({ owners }) => owners),
      [covers],
    );
  if (!left) return;
  const { door, data, rows, cachedFor } = left;
  const told = disclosures.filter((one) => one.door === door && one.dataId === data);
  const summary = (some: any[]) => [
    some.reduce((sum, one) => sum + one.rows, 0),
    [...new Set(some.flatMap(({ owners }) => owners))].sort(),
  ];
  if (cachedFor) {
    // A page from before the last change may have been served first.
    const expected = [cachedFor, rows.length, ownersOf(rows)];
    const isOfPage = (one: any) => isDeepStrictEqual([one.application, ...summary([one])], expected);
    const hit = entries.find((one) => one.kind === 'cache' && isOfPage(one));
    assert.ok(hit, 'no cache entry');
    assert.ok(isOfPage([...earlier, ...entries].find(({ index }) => index === hit.page)), 'another page');
  } else assert.deepEqual(summary(told), [rows.length, ownersOf(rows)]);
  for (const { fields } of rows.length > 0 ? told.filter((one) => one.rows > 0) : [])
    assert.equal(fields.includes('note'), 'note' in rows[0]);
}

onEachStore('every endpoint of one gateway, among changes of every kind', () => {
  const tally: Record<string, number> = {};
  for (let seed = SEED; seed < SEED + ROUNDS; seed++) {
    it(`answers, logs and reports as an independent model does (seed ${seed})`, async function () {
      this.timeout(600_000);
      const [stage, pick] = [new Stage(), picker(seed)];
      const [trace, log, deck]: [string[], any[], typeof DECK] = [[], [], []];
      try {
        await stage.open(10 * DAY);
        for (let count = 0; count < STEPS; count++) {
          if (deck.length === 0) deck.push(...DECK);
          const [name, [, run]] = deck.splice(pick([...deck.keys()]), 1)[0];
          const picked: unknown[] = [];
          trace.push(name);
          const done = await run(stage, (choices) => {
            const one = pick(choices);
            trace[count] = `${name} ${JSON.stringify((picked.push(one), picked))}`;
            return one;
          });
          const entries = await settledEntries(stage, log);
          checkLog(stage.model, done, entries, log);
          log.push(...entries);
          if ((count + 1) % STEPS_BETWEEN_REPORTS === 0) {
            await stage.world.stop('london');
            log.push(...(await settledEntries(stage, log)));
            await checkReports(stage, pick);
            await stage.world.start('london');
          }
          for (const key of [name, `${name}: ${done.outcome}`]) tally[key] = (tally[key] ?? 0) + 1;
        }
        const file = join(stage.world.folder, 'log.jsonl');
        await stage.world.stop('london');
        await stage.world.atGateway(countersignNow);
        await stage.world.run('london', 'audit', 'export', file);
        await ok('audit', 'verify', file, '--trust', join(stage.world.home('GB'), 'ca.pem'));
      } catch (error) {
        throw new Error(`At step ${trace.length}, after:\n${trace.slice(-25).join('\n')}`, { cause: error });
      } finally {
        await stage.close();
      }
    });
  }

  it('has given rows by each endpoint, and has refused some', () => {
    const wanted = [
      ...Object.keys(READS).map((name) => `${name}: ${name === 'cache' ? 'hit' : 'rows'}`),
      'Get Data: refused',
      'NGSIv2 count: empty',
      'delegation: passed on',
      'restart',
    ];
    assert.deepEqual(
      wanted.filter((key) => !tally[key]),
      [],
      JSON.stringify(tally),
    );
    if (ROUNDS > 1)
      console.log(
        Object.entries(tally)
          .sort()
          .filter(([key]) => key.includes(':'))
          .map(([key, count]) => `${count} ${key.replace(': undefined', '')}`)
          .join('\n'),
      );
  });
});
