import assert from 'node:assert/strict';
import fc from 'fast-check';
import { ATTRIBUTES } from '../../../policies/xacml/attributes.js';
import { exchange } from '../../../policies/xacml/messages/exchange.js';
import { CATEGORIES } from '../../../policies/xacml/request.js';
import { refused } from '../../support/checks.js';
import {
  decided,
  engineFrom,
  evaluated,
  xApply,
  xAttribute,
  xCondition,
  xObligations,
  xPolicy,
  xPolicySet,
  xRule,
  xTarget,
  xValue,
} from '../../support/xacml.js';

const int = (value: unknown) => xValue(value, 'integer');
const BROKEN = xCondition(xApply('1.0:integer-equal', xApply('1.0:integer-divide', int(1), int(0)), int(1)));
const PERMIT = xRule('yes', 'Permit');
/** P and D decide, N does not apply, and p and d fail where they could have permitted and denied. */
const RULES = {
  P: PERMIT,
  D: xRule('no', 'Deny'),
  N: xRule('never', 'Deny', xCondition(xValue(false, 'boolean'))),
  p: xRule('p', 'Permit', BROKEN),
  d: xRule('d', 'Deny', BROKEN),
};
const NAMES = {
  P: 'Permit',
  D: 'Deny',
  N: 'NotApplicable',
  p: 'Indeterminate{P}',
  d: 'Indeterminate{D}',
  x: 'Indeterminate{DP}',
};
const outcomeOf = (...texts: string[]) => engineFrom(...texts).decide({ attributes: [] }, 0).decision;
const refer = (id: string, more = '', kind = 'Policy') => `<${kind}IdReference ${more}>${id}</${kind}IdReference>`;

/** Appendix C, over the letters above, with x for an error that could have been either. */
function overriding(win: string, lose: string) {
  return (all: string[]) => {
    const has = (...letters: string[]) => letters.some((letter) => all.includes(letter));
    const [mightWin, mightLose] = [win.toLowerCase(), lose.toLowerCase()];
    if (has(win)) return win;
    if (has('x') || (has(mightWin) && has(mightLose, lose))) return 'x';
    return [mightWin, lose, mightLose].find((letter) => has(letter)) ?? 'N';
  };
}
const MODELS = {
  '3.0:deny-overrides': overriding('D', 'P'),
  '3.0:ordered-deny-overrides': overriding('D', 'P'),
  '3.0:permit-overrides': overriding('P', 'D'),
  '3.0:ordered-permit-overrides': overriding('P', 'D'),
  '3.0:deny-unless-permit': (all) => (all.includes('P') ? 'P' : 'D'),
  '3.0:permit-unless-deny': (all) => (all.includes('D') ? 'D' : 'P'),
  '1.0:first-applicable': (all) => (all.find((letter) => letter !== 'N') ?? 'N').replace(/[pd]/, 'x'),
};

describe('the XACML engine', () => {
  it('combines rules and policies as a model of the standard does, extended Indeterminate values included', () => {
    const algorithm = fc.constantFrom(...Object.keys(MODELS));
    const policy = fc.tuple(algorithm, fc.array(fc.constantFrom(...Object.keys(RULES)), { maxLength: 3 }));
    const seen = new Set();
    fc.assert(
      fc.property(algorithm, fc.array(policy, { maxLength: 3 }), (outer, policies) => {
        const written = policies.map(([inner, letters]) =>
          xPolicy(
            letters.map((letter) => RULES[letter]),
            { algorithm: inner },
          ),
        );
        const wanted = MODELS[outer](policies.map(([inner, letters]) => MODELS[inner](letters)));
        seen.add(wanted);
        assert.equal(outcomeOf(xPolicySet(written, { algorithm: outer })), NAMES[wanted]);
      }),
      { seed: 9, numRuns: 1500 },
    );
    assert.equal(seen.size, 6);
  });

  it('leaves in doubt what a policy decides under a target that fails', () => {
    const target = xTarget({ role: 'doctor' }, true);
    assert.deepEqual(
      [...'PDN'].map((letter) => outcomeOf(xPolicy([RULES[letter]], { target }))),
      [NAMES.p, NAMES.d, NAMES.N],
    );
  });

  it('uses variables in any order, and refuses their cycles', () => {
    const define = (id: string, expression: string) =>
      `<VariableDefinition VariableId="${id}">${expression}</VariableDefinition>`;
    const use = (id: string) => `<VariableReference VariableId="${id}"/>`;
    const doubling = Array.from({ length: 40 }, (_, n) =>
      define(`v${n}`, xApply('1.0:integer-add', use(`v${n + 1}`), use(`v${n + 1}`))),
    );
    assert.equal(evaluated(use('v0'), {}, [...doubling, define('v40', int(1))]), String(2 ** 40));
    assert.throws(() => evaluated(use('a'), {}, [define('a', use('b')), define('b', use('a'))]), /in a cycle/);
  });

  it('follows a reference to the latest version that fits', () => {
    const versions = [
      xPolicy([PERMIT], { version: '1.9' }),
      xPolicy([RULES.N], { version: '1.10' }),
      xPolicy([RULES.D], { version: '2.0' }),
    ];
    const under = (constraint: string) => outcomeOf(xPolicySet([refer('policy', constraint)]), ...versions);
    assert.deepEqual(['', 'Version="1.*"', 'LatestVersion="1.9"'].map(under), ['Deny', 'NotApplicable', 'Permit']);
    assert.throws(() => under('EarliestVersion="3"'), /No version of the Policy "policy" fits/);
  });

  it('ends a decision whose references multiply past the limit', () => {
    const sets = Array.from({ length: 40 }, (_, n) =>
      xPolicySet(n === 39 ? [] : [1, 2].map(() => refer(`s${n + 1}`, '', 'PolicySet')), { id: `s${n}` }),
    );
    assert.match(decided(engineFrom(...sets)).Status.StatusMessage, /limit of 2000000 steps/);
  });

  const faults: [string, string[], RegExp][] = [
    [
      'a wrong type',
      [xPolicy([xRule('r', 'Permit', xCondition(`\n  ${xApply('1.0:integer-equal', int(1), xValue('1'))}`))])],
      /^1.xml, line 3, column 3: integer-equal: Argument 2 must be one integer, not one string/,
    ],
    [
      'a misspelt function',
      [xPolicy([xRule('r', 'Permit', xCondition(xApply('1.0:string-equals')))])],
      /line 2, .* Did you mean \S+:string-equal\?/,
    ],
    [
      'a value that is not of its type',
      [xPolicy([xRule('r', 'Permit', xCondition(xValue('yes', 'boolean')))])],
      /line 2, .*"yes"/,
    ],
    ['a misspelt element', [xPolicy([xRule('r', 'Permit', '<Conditon/>')])], /line 2, .*Conditon/],
    ['broken XML', ['<Policy>\n<a></Policy>'], /^1.xml, line 2, column \d+: /],
    ['a document type', [`<!DOCTYPE a [<!ENTITY b "c">]>${xPolicy([])}`], /document type/i],
    ['XPath', [xPolicy([xRule('r', 'Permit', xCondition('<AttributeSelector/>'))])], /AttributeSelector.*XPath/],
    [
      'an XPath function',
      [xPolicy([xRule('r', 'Permit', xCondition(xApply('3.0:xpath-node-count')))])],
      /xpath-node-count.*XPath/,
    ],
    ['XACML 2', [xPolicy([]).replace('3.0:core:schema:wd-17', '2.0:policy:schema:os')], /3\.0/],
    [
      'too deep a nest',
      [xPolicy([xRule('r', 'Permit', xCondition(`<Apply FunctionId="x">`.repeat(5000) + '</Apply>'.repeat(5000)))])],
      /limit of 100/,
    ],
    [
      'a cycle of references',
      ['a', 'b'].map((id, n) => xPolicySet([refer('ba'[n], '', 'PolicySet')], { id })),
      /closes a cycle/,
    ],
    ['a reference to nothing', [xPolicySet([refer('gone')])], /No file holds the Policy "gone"/],
  ];
  for (const [what, texts, wording] of faults)
    it(`refuses ${what} when it is loaded, and says where`, () =>
      refused(() => engineFrom(...texts), 'input-invalid', wording));

  it('gives the faults of all rules in one run', () =>
    refused(
      () => engineFrom(xPolicy([xRule('a', 'Allow'), PERMIT, xRule('b', 'Refuse')])),
      'input-invalid',
      /line 2.*\n.*line 4/,
    ));
});

describe('the JSON Profile', () => {
  const engine = engineFrom(
    xPolicy([
      xRule(
        'r',
        'Permit',
        xTarget({ role: 'doctor' }, true),
        xObligations({ told: [xAttribute('n', false, 'integer')] }),
      ),
    ]),
  );
  const ask = (Request: unknown) =>
    JSON.parse(exchange(engine, JSON.stringify({ Request }), 'request', 0).response).Response[0];
  const role = { AttributeId: ATTRIBUTES.role.id, Value: ['nurse', 'doctor'] };

  it('takes categories by their short names or as a list, and infers types', () => {
    const Environment = [{ Attribute: [{ AttributeId: 'n', Value: [1, 2] }] }];
    for (const subject of [
      { AccessSubject: { Attribute: [role] } },
      { Category: [{ CategoryId: CATEGORIES.AccessSubject, Attribute: [role] }] },
    ]) {
      const { Decision, Obligations } = ask({ ...subject, Environment });
      assert.deepEqual([Decision, Obligations[0].AttributeAssignment.map(({ Value }) => Value)], ['Permit', [1, 2]]);
    }
  });

  it('repeats attributes and lists policies when asked to', () => {
    const { Category, PolicyIdentifierList } = ask({
      ReturnPolicyIdList: true,
      AccessSubject: { Attribute: [{ ...role, IncludeInResult: true }] },
    });
    assert.deepEqual(Category[0].Attribute[0].Value, role.Value);
    assert.deepEqual(PolicyIdentifierList.PolicyIdReference, [{ Id: 'policy', Version: '1.0' }]);
  });

  it('answers Indeterminate to a request that lacks something, is malformed, or asks for several decisions', () => {
    const subject = { Attribute: [role] };
    assert.deepEqual(
      [
        {},
        { AccessSubject: { Attribute: [{ ...role, DataType: 'integer' }] } },
        { AccessSubject: [subject, subject] },
        7,
      ]
        .map(ask)
        .map(({ Decision, Status }) => `${Decision} ${Status.StatusCode.Value.split(':').at(-1)}`),
      ['missing-attribute', 'syntax-error', 'syntax-error', 'syntax-error'].map((code) => `Indeterminate ${code}`),
    );
  });

  it('refuses a request past the limit', () =>
    refused(() => exchange(engine, ' '.repeat(2 ** 20 + 1), 'request', 0), 'input-invalid', /limit of 1 MiB/));
});
