import assert from 'node:assert/strict';
import { type WarningOptions, warningsAboutRules } from '../../policies/tools/warnings/index.js';
import { xObligations, xRule, xTarget, xValue } from '../support/xacml.js';
import { AT, folderOf, MODEL, PERMIT_REST, TABLES, xacmlOf } from './folders.js';

type Files = Parameters<typeof folderOf>[0];

async function warnings(own: Files, options: Partial<WarningOptions> = {}, beneath: Files[] = [TABLES]) {
  const folders = await Promise.all([...beneath, own].map(folderOf));
  const dataIds = options.model && Object.keys(options.model);
  return warningsAboutRules(folders, { dataIds, ...options, at: AT }).map(({ message }) => message);
}

async function assertOne(found: Promise<string[]>, wording: RegExp) {
  const all = await found;
  assert.equal(all.length, 1, all.join('\n'));
  assert.match(all[0], wording);
}

describe('the warning about countries that are shut out', () => {
  const japan = { for: { country: 'JP' }, allow: 'read', where: 'steps>1' };

  it('names them, and the filter that would spare them', () =>
    assertOne(
      warnings({ rules: [japan] }),
      /^Rule "r0" shuts out every other country from activity\..*write "filter"/,
    ));

  it('is not given for a filter, nor where the tables bar the others or another rule lets them in', async () => {
    assert.deepEqual(await warnings({ rules: [{ for: { country: 'JP' }, filter: 'steps>1' }] }), []);
    assert.deepEqual(await warnings({ rules: [japan] }, {}, [{ 'expiry.csv': 'Rule,*\nlaw,JP 1h\n' }]), []);
    assert.deepEqual(await warnings({ rules: [japan, { allow: 'aggregate' }] }), []);
  });

  it('is given for a list of applications only while that is new', async () => {
    const list = { rules: [{ for: { application: 'lab', country: 'JP' }, allow: 'read' }] };
    await assertOne(warnings(list, { before: await folderOf({}) }), /shuts out every other country/);
    assert.deepEqual(await warnings(list, { before: await folderOf(list) }), []);
  });

  it('is given for a national folder alone, whose tables leave the matter to the gateways', () =>
    assertOne(warnings({ rules: [japan] }, {}, []), /shuts out every other country/));
});

describe('the warning about an unknown application', () => {
  const known = [
    { name: 'kenko-lab', country: 'JP' },
    { name: 'clinic', country: 'GB' },
  ];
  const about = (whom: object, country?: string) =>
    warnings({ rules: [{ for: whom, hide: 'steps' }] }, { applications: { applications: known, country } });

  it('gives the nearest name and the known ones', async () => {
    await assertOne(
      about({ application: 'kenko-lav' }),
      /may restrict nobody\. Did you mean "kenko-lab"\? Known applications: clinic, kenko-lab\.$/,
    );
    await assertOne(about({ application: 'clinic', country: 'JP' }), /known only in GB/);
    assert.deepEqual(await about({ application: 'Kenko-Lab' }), []);
  });

  it('minds at a CA that foreign applications are unknown there', async () => {
    assert.deepEqual(await about({ application: 'ads', country: 'US' }, 'GB'), []);
    await assertOne(about({ application: 'ads' }, 'GB'), /not known to this CA\.$/);
    await assertOne(about({ application: 'ads', country: 'GB' }, 'GB'), /kenko-lab\.$/);
  });

  it('covers a name in XACML that is nearly a known one', () => {
    const xacml = xacmlOf(xRule('no', 'Deny', xTarget({ application: ['Clinic', 'stranger'] })), PERMIT_REST);
    return assertOne(warnings(xacml, { applications: { applications: known } }), /exactly\. Did you mean "clinic"/);
  });
});

describe('the warning about what escapes a rule', () => {
  const owned = { owner: 'string', value: 'number' } as const;
  const nameless = { for: { country: 'JP' }, data: ['activity', 'sleep'], pseudonymise: 'owner' };
  const model = { ...MODEL, sleep: owned, weight: owned };

  it('names a data ID that has the field and is not listed', () =>
    assertOne(
      warnings({ rules: [nameless] }, { model }),
      /pseudonymises "owner" in activity, sleep, but .* unchanged in weight\./,
    ));

  it('is not given where those callers cannot read it, another rule covers it, or the rule covers only a few', async () => {
    const barred = { rules: [nameless], 'expiry.csv': 'Rule,weight\nr,JP 0/* 1h\n' };
    assert.deepEqual(await warnings(barred, { model }), []);
    assert.deepEqual(
      await warnings({ rules: [nameless, { data: 'weight', hide: 'owner' }] }, { model: { ...model } }).then((all) =>
        all.filter((one) => one.includes('"r0"')),
      ),
      [],
    );
    assert.deepEqual(await warnings({ rules: [{ ...nameless, data: 'sleep' }] }, { model }), []);
  });

  it('names the siblings of a hidden field, and no other field', async () => {
    const fields = { address: 'string', address2: 'string', homeAddress: 'string', dress: 'string' } as const;
    const about = (hide: string[]) => warnings({ rules: [{ hide }] }, { model: { activity: fields } });
    await assertOne(
      about(['address']),
      /hides "address" in activity, but the same callers get "address2", "homeAddress" there/,
    );
    assert.deepEqual(await about(['address', 'address2', 'homeAddress']), []);
  });
});

describe("the warning about a gateway's fields", () => {
  const london = { name: 'london', report: { model: MODEL, offered: ['activity'] } };
  const atCa = (own: Files, gateways: any[] = [london]) => warnings({ ...TABLES, ...own }, { gateways }, []);

  it('names the gateway that would refuse, for a rule and for XACML', async () => {
    await assertOne(atCa({ rules: [{ hide: 'stpes' }] }), /cannot be applied at london, .* Did you mean "steps"/);
    await assertOne(
      atCa(xacmlOf(xRule('p', 'Permit', xObligations({ hide: [xValue('stpes')] })))),
      /no field at london/,
    );
    await assertOne(atCa({ rules: [{ data: '*', hide: 'stpes' }] }), /a field that no gateway has reported/);
    assert.deepEqual(
      await atCa({ rules: [{ hide: 'steps' }, { data: 'rain', hide: 'of-other-gateways' }] }).then((all) =>
        all.filter((one) => /applied/.test(one)),
      ),
      [],
    );
  });

  it('says which gateways have not reported, and what release 1 does with a filter', async () => {
    const all = await atCa({ rules: [{ filter: 'steps>1' }] }, [london, { name: 'leeds' }]);
    assert.equal(all.length, 2);
    assert.match(all[0], /^The fields at leeds are not known/);
    assert.match(all[1], /refuses this whole version .* leeds/);
  });
});

describe('the warning about a filter', () => {
  it('names the data IDs of which it leaves no row', async () => {
    await assertOne(
      warnings({ rules: [{ data: '*', filter: 'steps>1' }] }, { model: MODEL }),
      /no row of rain at this gateway/,
    );
    assert.deepEqual(await warnings({ rules: [{ filter: 'steps>1' }] }, { model: MODEL }), []);
  });
});
