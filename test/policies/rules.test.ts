import assert from 'node:assert/strict';
import fc from 'fast-check';
import { stringify } from 'yaml';
import { readPolicy } from '../../policies/index.js';
import { parseCoarsening } from '../../policies/rules/coarsening.js';
import { treatmentOf } from '../../policies/rules/view.js';
import { folderWith } from '../support/files.js';
import { assertFault, faultsOf } from '../support/policy.js';

const OPEN = { 'expiry.csv': 'Rule,*\nr,1h\n', 'cache.csv': 'Rule,*\nr,1h\n' };
const FRIDAY = Date.parse('2027-01-29T00:00:00Z');
const model = {
  steps: { owner: 'string', at: 'datetime', count: 'integer', place: 'position' },
  rain: { mm: 'number' },
};

async function judging(...folders: (object[] | Record<string, string>)[]) {
  const policy = await readPolicy(
    folders.map((one) => folderWith({ ...OPEN, ...(Array.isArray(one) ? { 'rules.yaml': stringify(one) } : one) })),
  );
  return (more = {}, at = FRIDAY) => policy.decide({ type: 'research', country: 'JP', dataId: 'steps', ...more }, at);
}
const rule = (more: object, name = 'r') => ({ name, data: 'steps', ...more });

describe('rules', () => {
  it('leave reading to the tables, and deny the rest, where no folder speaks', async () => {
    const ask = await judging([rule({ data: 'rain', allow: ['read', 'write'], for: { type: 'other' } })]);
    assert.deepEqual(
      ['read', 'write', 'delete', 'delegate'].map((action) => ask({ action }).allowed),
      [true, false, false, false],
    );
    assert.equal(ask().rules, undefined);
  });

  it("give the union of one folder's rows, and need every folder that speaks", async () => {
    const national = [rule({ for: { country: ['EU', '日本'] }, allow: ['read', 'write'] })];
    const local = [
      rule({ for: { application: 'Lab' }, allow: 'read', where: 'count>1' }),
      rule({ for: { role: 'nurse' }, allow: 'read', where: ['count<0', 'owner=a'] }, 's'),
    ];
    const ask = await judging(national, local);
    assert.deepEqual(ask({ application: 'lab', roles: ['nurse'] }).rules!.rows, [
      [[]],
      [['count>1'], ['count<0', 'owner=a']],
    ]);
    assert.deepEqual(
      [
        ask().allowed,
        ask({ application: 'lab', country: 'US' }).allowed,
        ask({ application: 'lab', country: 'FR' }).allowed,
      ],
      [false, false, true],
    );
    assert.equal(ask({ action: 'write' }).allowed, true);
  });

  it('never allow what the tables deny', async () => {
    assert.equal((await judging({ 'expiry.csv': 'Rule,*\nr,0\n' }, [rule({ allow: 'read' })]))().allowed, false);
  });

  it('apply every matching restriction: hiding before all, and the coarsest step', async () => {
    const ask = await judging(
      [rule({ coarsen: { at: '1day', count: 10 }, pseudonymise: 'owner' })],
      [rule({ coarsen: { at: '1h' }, hide: 'count' }), rule({ for: { country: 'US' }, hide: 'at' }, 's')],
    );
    const { hide, coarsen, pseudonymise } = ask().rules!;
    assert.deepEqual([hide, coarsen, pseudonymise], [['count'], { at: '1day' }, ['owner']]);
  });

  it('tell no two values apart under a local step that the national step keeps together', () => {
    const shown = (steps: (string | number)[], values: (string | number)[]) =>
      values.map((treatmentOf(steps.map((step) => ({ coarsen: { x: step } })) as any, 'x') as any).apply);
    assert.deepEqual(shown(['1wk', '1mo'], ['2026-03-31', '2026-04-01']), ['2026-03-01', '2026-03-01']);
    assert.deepEqual(shown([10, 15], [14, 16, 21]), [0, 0, 15]);
  });

  it("in a type's folder are not there for other types", async () => {
    const ask = await judging({
      'research/rules.yaml': stringify([rule({ for: { application: 'lab' }, allow: 'read' })]),
    });
    assert.deepEqual([ask().allowed, ask({ type: 'other' }).allowed], [false, true]);
  });

  it('keep a window in its zone, past midnight and a change to summer time, and keep it out of the cache', async () => {
    const ask = await judging([
      rule({ allow: 'read', when: { time: { zone: 'Europe/London', days: 'sat', from: '22:00', to: '06:00' } } }),
    ]);
    const times = ['03-27T21:59', '03-27T22:00', '03-28T04:59', '03-28T05:00', '03-28T23:00', '03-27T03:00'];
    assert.deepEqual(
      times.map((time) => ask({}, Date.parse(`2027-${time}:00Z`)).allowed),
      [false, true, true, false, false, false],
    );
    assert.equal(ask({}, Date.parse('2027-03-27T23:00:00Z')).cacheUntil, null);
    assert.match(
      ask().rules!.denial!,
      /rule "r" \(rules.yaml, line 1\) allows it to read only when: sat 22:00 to 06:00 Europe\/London/,
    );
  });

  it('allow an emergency only to a caller that may read, and never cache it', async () => {
    const judge = await judging([
      rule({ for: { role: 'doctor' }, emergency: '10min' }),
      rule({ for: { country: 'JP' }, allow: 'read' }, 'readers'),
    ]);
    const asked = [{ roles: ['doctor'] }, { roles: ['doctor'], country: 'US' }, {}].map((more) =>
      judge({ action: 'emergency', ...more }),
    );
    assert.deepEqual(
      asked.map(({ allowed, cacheUntil }) => [allowed, cacheUntil]),
      [
        [true, null],
        [false, null],
        [false, null],
      ],
    );
  });

  it('take the caller for an application with a certificate, unless told otherwise', async () => {
    const judge = await judging([rule({ for: { role: 'application' }, allow: 'read', when: { authentication: 2 } })]);
    assert.deepEqual(
      [{}, { authentication: 2 }, { authentication: 1 }].map((context) => judge(context).allowed),
      [true, true, false],
    );
  });

  for (const [when, met, unmet, unknown] of [
    [
      { network: '192.0.2.0/24' },
      { addresses: ['192.0.2.7', '192.0.2.128/25'] },
      { addresses: ['2001:db8::1', '198.51.100.0/24'] },
      { addresses: ['192.0.0.0/16'] },
    ],
    [
      { network: '192.0.2.0/24' },
      { addresses: ['192.0.2.7'] },
      { addresses: ['192.0.3.7'] },
      { addresses: ['192.0.2.7', '192.0.3.7'] },
    ],
    [{ location: 'ward' }, { locations: ['campus', 'Ward'] }, { locations: ['campus'] }, { locations: [] }],
    [{ trust: 0 }, { trust: 0 }, { trust: -1 }, {}],
  ]) {
    it(`under ${JSON.stringify(when)} allow only when it is met, and restrict unless it is known not to be`, async () => {
      const [allowing, hiding] = [
        await judging([rule({ allow: 'read', when })]),
        await judging([rule({ hide: 'count', when })]),
      ];
      assert.deepEqual(
        [met, unmet, unknown, {}].map((context) => [
          allowing(context).allowed,
          hiding(context).rules?.hide.length ?? 0,
        ]),
        [
          [true, 1],
          [false, 0],
          [false, 1],
          [false, 1],
        ],
      );
    });
  }
});

describe('a rules file', () => {
  const options = { dataIds: Object.keys(model), model };
  for (const [written, wording] of [
    [{ alow: 'read' }, /^rules.yaml, line 3, column 3: .* Did you mean "allow"/],
    [{}, /does nothing/],
    [{ hide: 'count', where: 'count>1' }, /needs "allow"/],
    [{ allow: 'reed' }, /must be one of: read, aggregate, write/],
    [{ allow: 'read', data: 'step' }, /no data ID of the model. Did you mean "steps"/],
    [{ allow: 'read', for: { country: 'Japn' } }, /not a known country/],
    [{ allow: 'read', for: { type: [] } }, /fewer than 1/],
    [{ allow: 'read', where: 'count' }, /not a condition/],
    [{ allow: 'read', where: 'count>many' }, /takes a whole number/],
    [{ allow: 'read', where: 'place=1,2' }, /cannot be compared/],
    [{ hide: 'Count' }, /line 3, column 9: There is no field "Count" in steps/],
    [{ pseudonymise: 'count' }, /Only text takes a pseudonym/],
    [{ coarsen: { at: '5m' } }, /5m is a step for a position, and "at" is of the type datetime/],
    [{ coarsen: { count: 0.5 } }, /step for a number/],
    [{ coarsen: { count: 0 } }, /more than 0/],
    [{ allow: 'read', when: { time: { zone: 'Tokyo', from: '09:00' } } }, /named like Asia\/Tokyo/],
    [{ allow: 'read', when: { time: { from: '09:00' } } }, /lacks "zone"/],
    [{ allow: 'read', when: {} }, /fewer than 1/],
    [{ quota: { rows: 5, per: '2m' } }, /minutes or months/],
    [{ quota: { per: '1h' } }, /needs rows or requests/],
    [{ emergency: '15min' }, /must name a role/],
    [{ emergency: '2days', for: { role: 'doctor' } }, /1s to 24h/],
    [{ consent: 'coarse', allow: 'read', hide: 'count' }, /coarse consent takes/],
  ] as const)
    it(`is refused for ${JSON.stringify(written)}`, () =>
      assertFault({ 'rules.yaml': stringify([rule(written)]) }, wording, options));

  it('is refused when it is empty', () => assertFault({ 'rules.yaml': '# nothing\n' }, /empty/));

  it("is refused for a repeated name or key, and under a name that would not be read; all in one run with the tables' faults", async () => {
    const twice = stringify([rule({ hide: 'at' }), rule({ hide: 'at' })]);
    const faults = await faultsOf({
      'rules.yaml': twice,
      'rules.yml': '',
      'rule.yaml': '',
      'rules.yaml.txt': '',
      'a/rules.yaml': '- name: a\n  name: b\n',
      'cache.csv': 'Rule,steps\nr,2m\n',
    });
    assert.deepEqual(faults.map((fault) => fault.split(/[,:]/)[0]).sort(), [
      'a/rules.yaml',
      'cache.csv',
      'rule.yaml',
      'rules.yaml',
      'rules.yaml.txt',
      'rules.yml',
    ]);
  });
});

describe('coarsening', () => {
  const coarse = (step, value) => parseCoarsening(step).apply(value);

  it('takes times and numbers down to the start of their step', () => {
    const time = (step: string, text: string) => new Date(coarse(step, Date.parse(text))).toISOString().slice(0, 16);
    assert.deepEqual(
      [
        time('15min', '2026-08-13T10:44:59Z'),
        time('1wk', '2026-08-16T23:00:00Z'),
        time('3mo', '2026-08-13T10:00:00Z'),
        time('10y', '1969-12-31T23:00:00Z'),
        time('1h', '1969-12-31T23:30:00Z'),
      ],
      ['2026-08-13T10:30', '2026-08-10T00:00', '2026-07-01T00:00', '1960-01-01T00:00', '1969-12-31T23:00'],
    );
    assert.deepEqual(
      [
        coarse('1mo', '2026-02-28'),
        coarse(10, 39),
        coarse(10, -1),
        coarse(0.1, 0.3),
        coarse(0.1, 0.29999),
        coarse(5, 2),
      ],
      ['2026-02-01', 30, -10, 0.3, 0.2, 0],
    );
  });

  it('moves a position by less than the step, to a point that stays put (seed 3)', () => {
    const degrees = (most: number) => fc.double({ min: -most, max: most, noNaN: true });
    fc.assert(
      fc.property(degrees(85), degrees(180), fc.constantFrom(100, 1000, 50_000), (latitude, longitude, metres) => {
        const moved = coarse(`${metres}m`, `${latitude},${longitude}`);
        const [north, east] = String(moved).split(',').map(Number);
        assert.ok(
          Math.hypot(north - latitude, (east - longitude) * Math.cos((latitude * Math.PI) / 180)) * 111_320 < metres,
          'too far',
        );
        assert.equal(coarse(`${metres}m`, moved), moved);
      }),
      { seed: 3 },
    );
    assert.equal(
      new Set(Array.from({ length: 100 }, (_, n) => coarse('1km', `${35.68 + n * 0.00009},139.76`))).size <= 2,
      true,
    );
  });
});
