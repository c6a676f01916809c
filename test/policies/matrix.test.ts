import assert from 'node:assert/strict';
import { Policy } from '../../policies/policy.js';
import { factsOf } from '../../policies/site.js';
import { Survey } from '../../policies/survey/survey.js';
import { matrixOf, summarise } from '../../policies/tools/matrix.js';
import { reachOf } from '../../policies/tools/reach.js';
import { xApply, xAttribute, xCondition, xObligations, xRule, xTarget, xValue } from '../support/xacml.js';
import { AT, DAYTIME, folderOf, MODEL, PERMIT_REST, SITE, TABLES, xacmlOf } from './folders.js';

/** The cells of one data ID, by "type country". */
async function matrix(local: Parameters<typeof folderOf>[0], { dataId = 'activity', facts = {}, national = {} } = {}) {
  const policy = new Policy([await folderOf({ ...TABLES, ...national }), await folderOf(local)]);
  const rows = matrixOf(new Survey([policy], { ...facts, dataIds: [dataId] }, AT));
  return Object.fromEntries(rows.map(({ type, destination, cells }) => [`${type} ${destination.label}`, cells[0]]));
}
const texts = (cells) => Object.fromEntries(Object.keys(cells).map((place) => [place, summarise(cells[place])]));
const OPEN = '2h, privacy, no cache';

describe('a cell of the matrix', () => {
  it('denies Japan under a rule that allows only Britain, and names that rule', async () => {
    assert.deepEqual(texts(await matrix({ rules: [{ name: 'home', for: { country: 'GB' }, allow: 'read' }] })), {
      '* GB': `${OPEN} (rule "home")`,
      '* JP': 'denied (rule "home" is for others)',
      '* elsewhere': 'denied (rule "home" is for others)',
    });
  });

  it('denies a country that one folder shuts out, however many callers the other tells apart', async () => {
    const roles = Array.from({ length: 9 }, (_, n) => ({ for: { role: `role-${n}` }, filter: `steps>${n}` }));
    const cells = await matrix(
      { rules: roles },
      { national: { rules: [{ name: 'home', for: { country: 'GB' }, allow: 'read' }] } },
    );
    assert.deepEqual([cells['* JP'].verdict, cells['* GB'].dependsOn], ['denied', ['size']]);
  });

  it('says "no rows" of a data ID that lacks the field of a filter', async () => {
    const cells = await matrix(
      { rules: [{ data: '*', filter: 'steps>1' }] },
      { dataId: 'rain', facts: { model: MODEL } },
    );
    assert.deepEqual(
      cells['* JP'].lines.map(({ detail }) => detail),
      ['no rows'],
    );
  });

  it('gives a row to a country and a type that only XACML names, and denies by its Deny', async () => {
    const cells = await matrix(xacmlOf(xRule('no', 'Deny', xTarget({ country: 'KR', type: 'ads' })), PERMIT_REST));
    assert.deepEqual(
      Object.keys(cells).filter((place) => cells[place].verdict === 'denied'),
      ['ads KR'],
    );
    assert.deepEqual([summarise(cells['ads KR']), cells['* KR'].verdict], ['denied (rule "no")', 'allowed']);
  });

  for (const [note, verdict, rules] of [
    ['some-applications', 'limited', [{ for: { application: 'lab' }, allow: 'read' }]],
    ['some-applications', 'limited', [{ for: { role: 'doctor' }, allow: 'read' }]],
    ['figures-only', 'limited', [{ allow: 'aggregate' }]],
    ['figures-for-some', 'limited', [{ allow: 'aggregate' }, { for: { application: 'lab' }, allow: 'read' }]],
    ['some-rows-or-fields', 'allowed', [{ filter: 'steps>1' }]],
    ['some-rows-or-fields', 'allowed', [{ for: { application: 'lab' }, hide: 'steps' }]],
    ['quota', 'allowed', [{ quota: { rows: 5, per: '1h' } }]],
    ['emergency', 'allowed', [{ for: { role: 'doctor' }, emergency: '15min' }]],
  ] as const) {
    it(`says "${note}" under ${JSON.stringify(rules)}`, async () => {
      const cell = (await matrix({ rules: [...rules] }))['* JP'];
      assert.deepEqual([cell.verdict, cell.notes], [verdict, [note]]);
    });
  }

  it('shows the ways by which data reaches a country that may not read it', async () => {
    const home = { for: { country: 'GB' }, allow: 'read' };
    const ways = async (rule: object, more = {}) => {
      const { verdict, direct, notes } = (await matrix({ rules: [{ data: '*', ...home }, rule] }, more))['* JP'];
      return [verdict, direct, ...notes];
    };
    assert.deepEqual(await ways({ ...home, allow: 'delegate' }), ['limited', false, 'delegation']);
    assert.deepEqual(await ways({ share: 'police' }), ['limited', false, 'figures-only', 'group']);
    const proof = { data: '*', for: { credential: 'over18' }, allow: 'read' };
    assert.deepEqual(await ways(proof, { dataId: 'rain' }), ['limited', false, 'proof']);
    assert.deepEqual(await ways(proof), ['denied', false], 'a proof opens no privacy data');
    const national = { rules: [home] };
    assert.deepEqual(await ways({ ...home, allow: 'delegate' }, { national }), ['denied', false]);
  });

  it('says what it depends on, unless the answer is the same in any case', async () => {
    const of = async (local, facts = {}) => {
      const { verdict, dependsOn } = (await matrix(local, { facts }))['* JP'];
      return [verdict, ...dependsOn];
    };
    const when = (condition: object, more: object[] = []) => ({ rules: [{ allow: 'read', when: condition }, ...more] });
    assert.deepEqual(await of(when({ time: { zone: 'Asia/Tokyo', days: 'sun' } })), ['depends', 'time']);
    assert.deepEqual(await of(when({ network: '192.0.2.0/24', location: 'ward' })), ['depends', 'address', 'location']);
    assert.deepEqual(await of(when({ trust: 2 })), ['depends', 'trust']);
    assert.deepEqual(await of(when({ trust: 2 }), factsOf(SITE)), ['limited']);
    assert.deepEqual(await of(when({ trust: 9 }), factsOf(SITE)), ['denied']);
    assert.deepEqual(await of(when({ trust: 2 }, [{ allow: 'read' }])), ['allowed']);

    const byDay = xRule('day', 'Permit', DAYTIME);
    assert.deepEqual(await of(xacmlOf(byDay)), ['depends', 'time']);
    assert.deepEqual(await of(xacmlOf(byDay, xRule('no', 'Deny', xTarget({ country: 'JP' })))), ['denied']);
    const byPath = xacmlOf(xRule('no', 'Deny', xTarget({ path: '/v2/op/*' })), PERMIT_REST);
    assert.deepEqual(await of(byPath), ['depends', 'call']);
    assert.deepEqual(await of(byPath, factsOf({ ...SITE, ngsi: false })), ['allowed']);
    assert.deepEqual(await of(xacmlOf(xRule('get', 'Permit', xTarget({ action: 'GET' })))), ['depends', 'call']);
    assert.deepEqual(await of(xacmlOf(xRule('labs', 'Permit', xTarget({ application: 'lab*' })))), ['depends', 'name']);
    const isIn = xCondition(xApply('1.0:string-is-in', xValue('doctor'), xAttribute('role')));
    assert.deepEqual(await of(xacmlOf(xRule('doctors', 'Permit', isIn))), ['limited']);
  });

  it('keeps a request that XACML may permit beside one that a rule denies for certain', async () => {
    const cells = await matrix({
      rules: [{ allow: 'read', when: { network: '192.0.2.0/24' } }],
      ...xacmlOf(xRule('known', 'Permit', xTarget({ certificate: 'abc' }))),
    });
    const { verdict, dependsOn, direct, access } = cells['* JP'];
    assert.deepEqual([verdict, dependsOn, direct, access?.text], ['depends', ['address', 'certificate'], true, '2h']);
  });

  it('counts the obligations of XACML', async () => {
    const duties = xObligations({ lifetime: [xValue('PT30M', 'dayTimeDuration')], privacy: [xValue(true, 'boolean')] });
    const cells = await matrix(xacmlOf(xRule('short', 'Permit', duties)), { dataId: 'rain' });
    assert.equal(summarise(cells['* JP']), '30min, privacy, no cache (rule "short")');
  });

  it('denies where a rule does not fit the model, once the model is known', async () => {
    const misspelt = { rules: [{ name: 'slip', hide: 'stpes' }] };
    assert.equal((await matrix(misspelt))['* JP'].verdict, 'allowed');
    assert.equal(summarise((await matrix(misspelt, { facts: { model: MODEL } }))['* JP']), 'denied (rule "slip")');
  });

  it('says "depends" past its bound, where it could not try every combination of roles', async () => {
    const rules = Array.from({ length: 9 }, (_, index) => ({ for: { role: `r${index}` }, filter: `steps>${index}` }));
    const { verdict, dependsOn } = (await matrix({ rules }))['* JP'];
    assert.deepEqual([verdict, dependsOn], ['depends', ['size']]);
  });

  it('is worked out within seconds for 1,000 rules on each of 40 data IDs, and never guessed', async () => {
    const rules = Array.from({ length: 1000 }, (_, index) => ({
      for: { application: `app${index}` },
      data: '*',
      allow: 'read',
      where: `steps=${index}`,
    }));
    const policy = new Policy([await folderOf(TABLES), await folderOf({ rules })]);
    const dataIds = Array.from({ length: 40 }, (_, index) => `data${index}`);
    const start = process.cpuUsage();
    const cells = matrixOf(new Survey([policy], { dataIds }, AT)).flatMap((row) => row.cells);
    assert.ok(process.cpuUsage(start).user < 10e6, 'it took more than 10 s');
    assert.deepEqual([...new Set(cells.map(({ verdict }) => verdict))], ['limited', 'depends']);
    assert.ok(
      cells.every(({ notes }) => notes.includes('some-applications')),
      'a cell omits "some applications"',
    );
  });
});

describe("the reach of an owner's data", () => {
  it('leaves out a country that a rule shuts out, and marks one that needs no consent', async () => {
    const local = await folderOf({
      rules: [{ data: '*', for: { country: ['GB', 'KR'] }, allow: 'read' }],
      ...xacmlOf(
        xRule('kr', 'Permit', xTarget({ country: 'KR' }), xObligations({ privacy: [xValue(true, 'boolean')] })),
        PERMIT_REST,
      ),
    });
    const { destinations, needsConsent } = reachOf(new Policy([await folderOf(TABLES), local]), SITE, 't', 'rain', AT);
    assert.deepEqual(
      [needsConsent, ...destinations.map(({ label, withoutConsent }) => `${label} ${withoutConsent}`)],
      [true, 'GB true', 'KR false'],
    );
  });
});
