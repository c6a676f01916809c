import assert from 'node:assert/strict';
import { changesBetweenFolders } from '../../policies/tools/diff/index.js';
import { xObligations, xRule, xTarget, xValue } from '../support/xacml.js';
import { AT, DAYTIME, folderOf, MODEL, PERMIT_REST, TABLES, xacmlOf } from './folders.js';

type Files = Parameters<typeof folderOf>[0];

/** The changes to `activity` between two local folders. */
async function diff(before: Files, after: Files, national: Files = TABLES) {
  const facts = { dataIds: ['activity'], model: MODEL };
  const changes = changesBetweenFolders(
    [await folderOf(national)],
    await folderOf(before),
    await folderOf(after),
    facts,
    AT,
  );
  return changes.map(({ effect, who, except, destination, what, before, after, dependsOn }) =>
    [effect, who, except && `except ${except}`, destination.label, what, `${before} → ${after}`, dependsOn]
      .filter(Boolean)
      .join(' | '),
  );
}
const effects = async (before: Files, after: Files) => (await diff(before, after)).map((one) => one.split(' | ')[0]);
const rules = (...some: object[]) => ({ rules: some });

describe('a diff', () => {
  it("shows the removal of an XACML file's only Permit as a loss, and of the whole file as a gain", async () => {
    const deny = xRule('no', 'Deny', xTarget({ country: 'JP' }));
    assert.deepEqual(await diff(xacmlOf(deny, PERMIT_REST), xacmlOf(deny)), [
      'loses | elsewhere | read | all rows → denied',
    ]);
    assert.deepEqual(await diff(xacmlOf(deny), {}), ['gains | anywhere | read | denied → all rows']);
    assert.deepEqual(await diff(xacmlOf(xRule('day', 'Permit', DAYTIME)), xacmlOf(deny)), [
      'loses | JP | read | all rows → denied | time',
      'loses | elsewhere | read | all rows → denied | time',
    ]);
  });

  it('shows what callers gain where a restriction is narrowed to a range with the same start', async () => {
    for (const [wide, narrow] of [
      ['10.0.0.0/8', '10.0.0.0/24'],
      ['2001:db8::/32', '2001:db8::/48'],
    ]) {
      const [before, after] = [wide, narrow].map((network) => rules({ filter: 'steps>1', when: { network } }));
      assert.deepEqual(await diff(before, after), ['gains | anywhere | read | rows with steps>1 → all rows | address']);
    }
  });

  it('finds no change where XACML is rewritten to the same effect, and shows its obligations', async () => {
    assert.deepEqual(await diff(xacmlOf(PERMIT_REST), xacmlOf(xRule('renamed', 'Permit'))), []);
    const duties = xObligations({ hide: [xValue('steps')], lifetime: [xValue('PT1H', 'dayTimeDuration')] });
    assert.deepEqual(await diff(xacmlOf(PERMIT_REST), xacmlOf(xRule('rest', 'Permit', duties))), [
      'loses | JP | access | 2h → 1h',
      'loses | anywhere | read | all rows → all rows; steps hidden',
      'loses | elsewhere | access | 2h → 1h',
    ]);
  });

  it('says "may" only where XACML reads what cannot be tried, and only in the direction that is possible', async () => {
    const byCertificate = xacmlOf(xRule('no', 'Deny', xTarget({ certificate: 'abc' })), PERMIT_REST);
    assert.deepEqual(await diff({}, byCertificate), [
      'may lose | anywhere | xacml | allowed → depends on the request | certificate',
    ]);
    assert.deepEqual(await effects(byCertificate, {}), ['may gain']);
    assert.deepEqual(await diff(byCertificate, byCertificate), []);
  });

  it('compares conditions on rows by the rows that they give', async () => {
    const where = (...conditions: string[]) => rules({ allow: 'read', where: conditions });
    assert.deepEqual(await effects(where('steps>5'), where('steps>10')), ['loses']);
    assert.deepEqual(await effects(where('steps>5'), where('steps>=6')), []);
    assert.deepEqual(await effects(where('steps>5', 'steps<9'), where('steps!=0')), ['gains']);
    assert.deepEqual(await effects(where('steps>5'), where('steps<9')), ['gains', 'loses']);
  });

  it('shows a filter as a loss for its country alone, where an allow rule shuts out the others', async () => {
    assert.deepEqual(await diff({}, rules({ for: { country: 'JP' }, filter: 'steps>5' })), [
      'loses | JP | read | all rows → rows with steps>5',
    ]);
    assert.deepEqual(await diff({}, rules({ for: { country: 'JP' }, allow: 'read', where: 'steps>5' })), [
      'loses | JP | read | all rows → rows with steps>5',
      'loses | elsewhere | read | all rows → denied',
    ]);
  });

  it('names the callers whom a change spares, and the times that a longer window adds', async () => {
    assert.deepEqual(await diff({}, rules({ for: { application: 'lab' }, allow: 'read' })), [
      'loses | except lab | anywhere | read | all rows → denied',
    ]);
    const until = (to: string) => rules({ allow: 'read', when: { time: { zone: 'Asia/Tokyo', from: '09:00', to } } });
    assert.deepEqual(await diff(until('17:00'), until('18:00')), [
      'gains | anywhere | read | denied → all rows | time',
    ]);
  });

  it('reports no change of a table where the rules deny anyway, and none of a rule where the tables do', async () => {
    const home = rules({ for: { country: 'GB' }, allow: 'read' });
    assert.deepEqual(await diff({ ...home, 'expiry.csv': 'Rule,*\nr,JP 0/* 2h\n' }, home), []);
    assert.deepEqual(
      await diff({}, rules({ for: { country: 'JP' }, hide: 'steps' }), { 'expiry.csv': 'Rule,*\nr,GB 1h\n' }),
      [],
    );
  });

  it('shows who can be reached once a holder may delegate, or a group may read', async () => {
    const home = { for: { country: 'GB' }, allow: 'read' };
    const national = { 'expiry.csv': 'Rule,*\nlaw,GB 2h/JP 2h\n' };
    assert.deepEqual(await diff(rules(home), rules(home, { ...home, allow: 'delegate' }), national), [
      'gains | GB | delegate | denied → all rows',
      'gains | by delegation of what its holder has | JP | read | denied → all rows',
    ]);
    assert.deepEqual(await effects(rules({ share: 'police' }), rules({ share: 'police or fire' })), ['gains']);
  });

  it("says that a country's first emergency rule may take emergencies from callers that a gateway allows", async () => {
    const [before, after] = [[], [{ for: { role: 'doctor' }, emergency: '1h' }]].map((some) =>
      folderOf({ ...TABLES, rules: some }),
    );
    const changes = changesBetweenFolders([], await before, await after, { dataIds: ['activity'] }, AT);
    assert.deepEqual(
      changes.map(({ effect, who, what, before }) => [effect, who, what, before]),
      [
        ['gains', 'role doctor', 'emergency', 'denied'],
        ['may lose', undefined, 'emergency', 'left to other folders'],
      ],
    );
  });

  it('compares one edited rule among 1,000 exactly', async () => {
    const many = (limit: number) =>
      rules(
        ...Array.from({ length: 1000 }, (_, index) => ({
          for: { application: `app${index}` },
          allow: 'read',
          where: `steps>${index === 700 ? limit : 0}`,
        })),
      );
    assert.deepEqual(await diff(many(0), many(9)), [
      'loses | app700 | anywhere | read | rows with steps>0 → rows with steps>9',
    ]);
  });
});
