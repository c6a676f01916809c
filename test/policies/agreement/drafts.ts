import fc from 'fast-check';
import { xApply, xAttribute, xCondition, xObligations, xPolicy, xRule, xTarget, xValue } from '../../support/xacml.js';

export const DATA_IDS = ['steps', 'weight'];

/** `institute` and `ads` are never named by a rule. */
export const APPLICATIONS = {
  lab: { country: 'JP', type: 'research', roles: ['doctor'], trust: 3 },
  rival: { country: 'JP', type: 'research', roles: [] },
  institute: { country: 'US', type: 'research', roles: [] },
  ads: { country: 'US', type: 'marketing', roles: ['doctor'] },
  clinic: { country: 'GB', type: 'care', roles: ['doctor', 'auditor'], trust: 1 },
};

const one = fc.constantFrom;
const rarely = <T>(arbitrary: fc.Arbitrary<T>, oneIn: number) =>
  fc.oneof({ arbitrary: fc.constant(undefined), weight: oneIn - 1 }, { arbitrary, weight: 1 });
const pick = <T>(...values: T[]) => fc.subarray(values, { minLength: 1, maxLength: 2 });
const clock = (time: number) => new Date(time).toISOString().slice(11, 16);

/** Whole policy folders as the console takes them. Some of their times hold at `now`, and some do not. */
export function drafts(now: number, isNational: boolean) {
  const window = (from: number) => ({
    zone: 'UTC',
    from: clock(now + from * 3_600_000),
    to: clock(now + (from + 4) * 3_600_000),
  });
  const when = one<object>(
    { time: window(-2) },
    { time: window(3) },
    { network: ['127.0.0.0/8', '::1'] },
    { network: ['192.0.2.0/24'] },
    { network: ['127.0.0.0/32'] },
    { location: ['campus'] },
    { trust: 2 },
    { authentication: 3 },
  );
  const conditions = one(['count>100'], ['count<=300'], ['count>=200', 'count<400']);
  const effect = fc.oneof(
    fc.record({ allow: one(['read'], ['read'], ['read', 'delegate']), where: rarely(conditions, 3) }),
    fc.record({ allow: fc.constant(['aggregate']) }),
    fc.record({ filter: conditions }),
    // Only a CA can publish a field that the model lacks.
    fc.record({ hide: one(['note'], ['note'], ['owner'], isNational ? ['notes'] : ['note']) }),
    fc.record({ emergency: fc.constant('10min') }),
  );
  const whom = fc.record({
    application: rarely(pick('lab', 'rival', 'clinic'), 4),
    country: rarely(pick('JP', 'US', 'GB', 'EU'), 2),
    type: rarely(pick('research', 'care'), 5),
    role: rarely(pick('doctor', 'auditor'), 6),
  });
  const rule = fc
    .tuple(
      whom,
      one(['steps'], ['weight'], DATA_IDS, ['*']),
      effect,
      rarely(when, 6),
      rarely(fc.constant('research'), 10),
    )
    .map(([forWhom, data, does, condition, under]) => ({
      for: 'emergency' in does ? { country: forWhom.country, role: ['doctor'] } : forWhom,
      data,
      ...does,
      when: condition,
      under,
    }));

  const laterThan = (time: number) =>
    xCondition(
      xApply(
        '1.0:dateTime-greater-than',
        xApply(
          '1.0:dateTime-one-and-only',
          xAttribute('urn:oasis:names:tc:xacml:1.0:environment:current-dateTime', false, 'dateTime'),
        ),
        xValue(new Date(time).toISOString(), 'dateTime'),
      ),
    );
  const target = one<Record<string, string>>(
    { country: 'JP' },
    { country: 'US', resource: 'steps' },
    { type: 'marketing' },
    { application: 'rival' },
    { application: 'inst*' },
    { role: 'auditor' },
    { resource: 'weight' },
    { action: 'emergency' },
    { address: '127.*' },
  ).map((wanted) => xTarget(wanted));
  const test = fc.oneof(
    { arbitrary: target, weight: 8 },
    { arbitrary: one(-1, 1).map((days) => laterThan(now + days * 86_400_000)), weight: 1 },
  );
  const duty = one(
    '',
    xObligations({ hide: [xValue('note')] }),
    xObligations({ privacy: [xValue(true, 'boolean')] }),
    xObligations({ lifetime: [xValue('PT30M', 'dayTimeDuration')] }),
  );
  const xacml = fc
    .record({
      rules: fc.array(fc.tuple(one('Deny', 'Deny', 'Permit'), test, duty), { minLength: 1, maxLength: 2 }),
      permitsRest: one(true, true, true, false),
      algorithm: one('3.0:deny-overrides', '1.0:first-applicable'),
      type: one(null, null, null, 'research'),
    })
    .map(({ rules, permitsRest, algorithm, type }) => {
      const parts = rules.map(([decision, tested, obliged], index) =>
        xRule(`x${index}`, decision, tested, decision === 'Permit' ? obliged : ''),
      );
      const text = xPolicy([...parts, ...(permitsRest ? [xRule('rest', 'Permit')] : [])], { algorithm });
      return [{ file: 'guard.xml', type, text }];
    });

  const table = (name: string, cell: fc.Arbitrary<string>) =>
    fc.tuple(cell, cell).map((cells) => ({
      name,
      type: null,
      rows: [
        ['Rule', ...DATA_IDS],
        [`${name} row`, ...cells],
      ],
    }));
  const periods = isNational
    ? one('* 2h', '* 2h', '* 1day', 'JP 2h/GB 1day', 'US 0/* 2h')
    : one('', '', '', '* 1h', 'JP 0/* 1day');
  return fc
    .record({
      tables: fc.tuple(
        table('expiry', periods),
        table('privacy', isNational ? one('Privacy', 'Non-privacy') : one('', '', '', 'Privacy')),
      ),
      rules: fc
        .array(rule, { maxLength: isNational ? 2 : 4 })
        .map((rules) => rules.map((some, index) => ({ name: `r${index}`, ...some }))),
      xacml: rarely(xacml, isNational ? 4 : 3).map((files) => files ?? []),
    })
    .map((draft) => JSON.parse(JSON.stringify(draft)));
}
