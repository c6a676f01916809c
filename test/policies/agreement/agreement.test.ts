import assert from 'node:assert/strict';
import fc from 'fast-check';
import { gatewayAsHolder } from '../../../gateway/policy/local.js';
import { Policy } from '../../../policies/policy.js';
import { typesIn } from '../../../policies/survey/axes.js';
import { viewOfCaller } from '../../../policies/tools/view.js';
import { APPLICATIONS, DATA_IDS, drafts } from './drafts.js';
import { ADDRESSES, type Real, ROWS, Stage } from './stage.js';

const SEED = Number(process.env.SEKISHO_TEST_SEED ?? 1);
const SCALE = Number(process.env.SEKISHO_TEST_SCALE ?? 1);
const ROUNDS = 20 * SCALE;
const CALLERS = Object.entries(APPLICATIONS).flatMap(([name, caller]) =>
  DATA_IDS.map((dataId) => ({ name, ...caller, dataId })),
);
type Caller = (typeof CALLERS)[number];

const COMPARE = { '>': (a, b) => a > b, '>=': (a, b) => a >= b, '<': (a, b) => a < b, '<=': (a, b) => a <= b };
const countsOf = (owners: string[]) => ROWS.filter(({ owner }) => owners.includes(owner)).map(({ count }) => count);
const isWithoutConsent = ({ rows }: Real) => rows?.some((count) => !countsOf(['a']).includes(count)) ?? false;
/** Fails with a plain message: to make one itself, Node would search the transpiled source. */
const implies = (premise: unknown, conclusion: unknown, claim: string) => assert.ok(!premise || conclusion, claim);

/** The rows of these owners that an explanation promises. */
function promised({ allowed, rules }, owners: string[]) {
  const meets = (count: number) => (condition: string) => {
    const [, operator, value] = /^count(\D+)(\d+)$/.exec(condition)!;
    return COMPARE[operator](count, Number(value));
  };
  const passes = (count: number) =>
    (rules?.rows ?? []).every((alternatives) => alternatives.some((all) => all.every(meets(count))));
  return allowed ? countsOf(owners).filter(passes).sort() : null;
}

function checkExplanation(explain: (action: string) => any, real: Real) {
  const reading = explain('read');
  assert.deepEqual(promised(reading, reading.privacy ? ['a'] : ['a', 'b', 'd']), real.rows, 'explain: the rows');
  if (real.hidden)
    assert.deepEqual(
      (reading.rules?.hide ?? []).filter((field) => field !== 'notes').sort(),
      real.hidden.sort(),
      'explain: the fields',
    );
  assert.equal(explain('aggregate').allowed, real.statistics, 'explain: statistics');
  assert.deepEqual(promised(explain('emergency'), ['d']), real.emergency, 'explain: the emergency');
}

function checkCell({ verdict, notes, direct, privacy, access }, real: Real) {
  const says = (...some: string[]) => verdict === 'depends' || some.some((note) => notes.includes(note));
  const gets = real.rows !== null || real.statistics;
  const isWhole = [4, 12].includes(real.rows?.length ?? 0) && real.hidden?.length === 0;
  assert.equal(access === null, verdict === 'denied');
  implies(gets || real.emergency, verdict !== 'denied' && direct, 'the cell denies what was given');
  implies(verdict === 'allowed', real.rows, 'the cell allows what was refused');
  implies(!gets && direct, says('some-applications'), 'the cell does not say that some get nothing');
  implies(!real.rows && real.statistics, says('figures-only', 'figures-for-some'), 'the cell omits "figures only"');
  implies(real.rows, verdict === 'depends' || !notes.includes('figures-only'), 'rows came under "figures only"');
  implies(real.rows && !isWhole, says('some-rows-or-fields'), 'the cell omits "some rows or fields"');
  implies(isWithoutConsent(real), verdict === 'depends' || !privacy, 'the cell promises consent');
  implies(real.rows?.length && !isWithoutConsent(real) && !privacy, says('consent-for-some'), 'the cell omits consent');
  implies(real.emergency?.length && !isWithoutConsent(real), says('emergency'), 'the cell omits the emergency');
}

function checkOwnersPage(destination, cell, real: Real) {
  implies(real.rows ?? real.statistics, destination, "the owner's page omits a country that was given it");
  assert.equal(destination !== undefined, cell.verdict !== 'denied', "the owner's page and the matrix differ");
  implies(
    isWithoutConsent(real),
    destination?.withoutConsent || destination?.conditional,
    "the owner's page promises consent",
  );
}

/** The entries of a preview that speak of one caller. */
function changesFor({ changes }, types: string[], { name, roles, type, country, dataId }: Caller) {
  const isCaller = (who = '') =>
    who
      .split(', ')
      .filter(Boolean)
      .every(
        (part) => part === name || (roles as string[]).some((role) => part.startsWith('role ') && part.includes(role)),
      );
  return changes.filter(
    (change) =>
      (change.type === type || (change.type === '*' && !types.includes(type))) &&
      change.dataId === dataId &&
      change.destination.countries.includes(country) &&
      (isCaller(change.who) || change.who === 'some applications') &&
      !change.except?.some(isCaller),
  );
}

/** Every real difference is foretold. With `isWhole`, the preview knew all folders, and what it states for certain comes true. */
function checkPreview(changes: any[], was: Real, now: Real, isWhole: boolean) {
  const hasMore = (a: Real, b: Real) =>
    (a.rows && !b.rows) ||
    (a.statistics && !b.statistics) ||
    (a.emergency && !b.emergency) ||
    a.rows?.some((count) => !b.rows!.includes(count)) ||
    (a.hidden && b.hidden?.some((field) => !a.hidden!.includes(field)));
  implies(
    hasMore(now, was),
    changes.some(({ effect }) => effect.includes('gain')),
    'the preview missed a gain',
  );
  implies(
    hasMore(was, now),
    changes.some(({ effect }) => effect.includes('los')),
    'the preview missed a loss',
  );
  for (const { effect, who, what, before, after, dependsOn } of isWhole ? changes : []) {
    if (effect.startsWith('may') || dependsOn || who === 'some applications') continue;
    const field = { read: 'rows', aggregate: 'statistics', emergency: 'emergency' }[what];
    if (field)
      assert.deepEqual(
        [before !== 'denied', after !== 'denied'],
        [!!was[field], !!now[field]],
        `the preview of ${what}`,
      );
    implies(what === 'access' && after === 'denied', !now.rows && !now.statistics, 'the preview denied what was given');
    implies(what === 'access' && before === 'denied', !was.rows && !was.statistics, 'the preview misstated the past');
  }
}

describe('what the tools say, beside what a running gateway does', function () {
  this.timeout(180_000 * SCALE);
  let stage: Stage;
  before(async () => void (stage = await Stage.start()));
  after(() => stage?.world.stop());

  it(`agrees under ${ROUNDS} random policies of tables, rules and XACML (seed ${SEED})`, async () => {
    const { world } = stage;
    const seen = new Map<string, number>();
    const note = (kind: string) => seen.set(kind, (seen.get(kind) ?? 0) + 1);
    let earlier = { real: await stage.observe(), layers: [] as any[], isMisfit: false };

    const round = async (party: 'london' | 'GB', draft: any) => {
      const preview = await stage.apply(party, draft);
      const real = await stage.observe();
      const matrices = {};
      // The CA's console must show a gateway as the gateway's own does.
      for (const type of ['research', 'marketing', 'care'])
        matrices[type] = await stage.console(party, 'regulator', 'GET /api/matrix', { gateway: 'london', type });
      const { choices } = await stage.console('london', 'owner:d', 'GET /api/owner/consent');
      const { layers, holder } = await world.atGateway(async (gateway) => {
        const held = gatewayAsHolder(gateway);
        return { layers: [...(await held.beneath()), await held.own()], holder: held };
      });
      const policy = new Policy(layers);
      // In a preview, `*` stands for the types that the previewing party's folders do not name.
      const types = typesIn(
        [layers, earlier.layers].map((some) => new Policy(party === 'GB' ? some.slice(0, 1) : some)),
      );
      const isMisfit = policy.rulebook.rules.some(({ hide, data }) => hide?.includes('notes') && data[0] !== '*');
      if (party === 'GB')
        assert.equal(
          preview.warnings.some(({ message }) => /cannot be applied at london/.test(message)),
          isMisfit,
        );

      for (const caller of CALLERS) {
        const { name, type, country, dataId } = caller;
        const { rows, dataIds } = matrices[type];
        const cell = rows.find(({ countries }) => countries.includes(country)).cells[dataIds.indexOf(dataId)];
        const changes = changesFor(preview, types, caller);
        const [was, now] = [earlier.real[name][dataId], real[name][dataId]];
        const question = { application: name, type, country, dataId, addresses: ADDRESSES };
        const destination = choices
          .find((choice) => choice.type === type && choice.dataId === dataId)
          ?.destinations.find(({ countries }) => countries.includes(country));
        try {
          checkExplanation(
            (action: any) => viewOfCaller(policy, holder, { ...question, action }, world.now).decision,
            now,
          );
          checkCell(cell, now);
          checkOwnersPage(destination, cell, now);
          // A CA tells of a rule that does not fit by a warning, and it does not know a gateway's callers or local rules.
          if (preview.changeCount > preview.changes.length) note('a preview that was too long to check');
          else if (party === 'london') checkPreview(changes, was, now, true);
          else if (!isMisfit && !earlier.isMisfit) checkPreview(changes, was, now, false);
          const giver = CALLERS.find(
            (other) =>
              other.dataId === dataId &&
              real[other.name][dataId].rows &&
              viewOfCaller(policy, holder, { ...other, application: other.name, action: 'delegate' }, world.now)
                .decision.allowed,
          );
          if (!now.rows && giver && (await stage.receives(giver.name, name, dataId))) {
            assert.ok(cell.verdict === 'depends' || cell.notes.includes('delegation'), 'the cell omits delegation');
            assert.ok(destination, "the owner's page omits a country that was delegated to");
            note('a real delegation');
          }
        } catch (error: any) {
          throw new Error(`${error.message}\n${JSON.stringify({ caller, was, now, cell, changes, destination })}`, {
            cause: error,
          });
        }
        for (const kind of [cell.verdict, ...cell.notes, ...new Set(changes.map(({ effect }) => effect))])
          note(kind as string);
        if (cell.verdict === 'denied') note(`denied by ${cell.deniedBy}`);
      }
      earlier = { real, layers, isMisfit };
    };

    const steps = fc.oneof(
      { arbitrary: fc.tuple(fc.constant('GB' as const), drafts(world.now, true)), weight: 1 },
      { arbitrary: fc.tuple(fc.constant('london' as const), drafts(world.now, false)), weight: 2 },
    );
    const [first] = fc.sample(drafts(world.now, true), { seed: SEED, numRuns: 1 });
    // A misspelt field is rare, so the run opens with one.
    const misspelt = { ...first, rules: [{ name: 'slip', data: ['steps'], hide: ['notes'] }], xacml: [] };
    // Each policy is previewed against the one before, so a failure is replayed by its seed and not shrunk.
    await fc.assert(
      fc.asyncProperty(fc.noShrink(fc.noBias(steps)), ([party, draft]) => round(party, draft)),
      {
        seed: SEED,
        numRuns: ROUNDS,
        examples: [[['GB', misspelt]], [['GB', first]]],
        endOnFailure: true,
        includeErrorInReport: true,
      },
    );

    if (process.env.SEKISHO_TEST_SCALE) console.log(Object.fromEntries([...seen].sort()));
    const kinds = ['allowed', 'limited', 'depends', 'gains', 'loses', 'a real delegation'];
    const notes = ['some-applications', 'figures-only', 'some-rows-or-fields', 'emergency', 'delegation'];
    const denials = ['tables', 'others-only', 'xacml', 'model'].map((cause) => `denied by ${cause}`);
    // A short run under another seed may lack a rare kind by chance.
    const isRareExpected = SCALE >= 5 || process.env.SEKISHO_TEST_SEED === undefined;
    const expected = isRareExpected ? [...kinds, ...notes, ...denials] : ['allowed', 'denied', 'loses'];
    assert.deepEqual(
      expected.filter((kind) => !seen.has(kind)),
      [],
      'these never occurred',
    );
    assert.ok(seen.get('depends')! < (ROUNDS * CALLERS.length) / 2, 'most cells say only that it depends');
  });
});
