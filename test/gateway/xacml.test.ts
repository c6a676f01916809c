import assert from 'node:assert/strict';
import { join } from 'node:path';
import { all, eventually, refused } from '../support/checks.js';
import { holderOf } from '../support/wire.js';
import { CONSENTED_NOTES, MINUTE, useWorld } from '../support/world.js';
import { xApply, xAttribute, xCondition, xObligations, xPolicy, xRule, xTarget, xValue } from '../support/xacml.js';

const permitting = (target = {}, ...parts: string[]) =>
  xPolicy([xRule('the rule', 'Permit', xTarget(target), ...parts)]);
const obliging = (obligations) => permitting({}, xObligations(obligations));

describe('XACML at a gateway', () => {
  const the = useWorld('each');
  const load = async (files: Record<string, string>, folder = 'london') => {
    the.world.write(Object.fromEntries(Object.entries(files).map(([name, text]) => [`${folder}/${name}`, text])));
    await the.world.rules([]);
  };

  it('passes only a Permit, at issue and under a token that is out, and never widens the tables', async () => {
    const { world } = the;
    const rival = await holderOf(world, 'rival');
    await rival.page();
    await load({ 'guard.xml': permitting({ application: 'lab', country: 'JP', type: 'research', action: 'read' }) });
    await refused(rival.page(), 'policy-denied', /the XACML of local says NotApplicable for "read"/);
    await refused(holderOf(world, 'rival'), 'policy-denied', /XACML/);
    assert.deepEqual((await world.query('steps')).notes, CONSENTED_NOTES);
    assert.deepEqual(world.disclosures().at(-1).rules, ['the rule']);
    await refused(world.query('weight'), 'policy-denied', /UK basic policy/);
  });

  it("needs the Permit of the country's files, of the gateway's, and of the type's", async () => {
    const { world } = the;
    await load({ 'all.xml': permitting(), 'research/only.xml': permitting({ resource: 'steps' }) });
    await refused(world.query('rain', { from: ['london'] }), 'policy-denied', /XACML of local/);
    assert.equal((await world.query('rain', { from: ['london'] }, 'ads')).rows.length, 3);
    world.write({ 'gb/xacml/ban.xml': xPolicy([xRule('No transfers', 'Deny', xTarget({ country: 'JP' }))]) });
    await world.run('GB', 'policy', 'load', join(world.folder, 'gb'));
    await eventually(() =>
      refused(
        world.query('steps'),
        'policy-denied',
        /XACML of national says Deny .* rule "No transfers" \(xacml\/ban.xml, line 2\)/,
      ),
    );
  });

  it('shortens tokens by an obligation, also those that are out, and lengthens none', async () => {
    const { world } = the;
    const earlier = await holderOf(world);
    const lifetime = async (length: string) => {
      await load({ 'a.xml': obliging({ lifetime: [xValue(length, 'dayTimeDuration')] }) });
      return Math.round((Date.parse((await holderOf(world)).token.data.steps.expiresAt) - world.now) / MINUTE);
    };
    assert.deepEqual([await lifetime('P9D'), await lifetime('PT5M')], [120, 5]);
    world.now += 5 * MINUTE;
    await eventually(() => refused(earlier.page(), 'token-expired', /XACML obligation ended the token/));
  });

  it('hides fields by an obligation, from rows, from conditions and from what was cached', async () => {
    const { world } = the;
    await world.query('steps');
    await load({ 'a.xml': obliging({ hide: [xValue('note')] }) });
    await eventually(async () =>
      assert.deepEqual(Object.keys((await world.query('steps')).rows[0]), [
        'owner',
        'day',
        'count',
        '_gateway',
        '_country',
      ]),
    );
    await refused(world.query('steps', { where: ['note=row-a1'] }), 'field-hidden');
  });

  it('denies for an obligation that it does not know or cannot meet, and for an error that the algorithm passed over', async () => {
    const failing = xCondition(
      xApply('1.0:string-equal', xValue('a'), xApply('1.0:string-one-and-only', xAttribute('absent'))),
    );
    for (const [text, wording] of [
      [obliging({ 'urn:example:notify': [] }), /"urn:example:notify" .* is not one that a gateway knows/],
      [obliging({ hide: [xValue('notes')] }), /hides "notes", which is no field/],
      [obliging({ lifetime: [xValue('5min')] }), /needs a dayTimeDuration/],
      [
        xPolicy([xRule('ban', 'Deny', failing)], { algorithm: '3.0:permit-unless-deny' }),
        /Indeterminate .* rule "ban"/,
      ],
    ] as const) {
      await load({ 'a.xml': text });
      await refused(the.world.query('steps'), 'policy-denied', wording);
    }
  });

  it('caches nothing under a policy that reads the clock', async () => {
    const { world } = the;
    const now = xApply(
      '1.0:dateTime-one-and-only',
      xAttribute('urn:oasis:names:tc:xacml:1.0:environment:current-dateTime', true, 'dateTime'),
    );
    await load({
      'a.xml': permitting(
        {},
        xCondition(xApply('1.0:dateTime-less-than', now, xValue(new Date(world.now + 2000).toISOString(), 'dateTime'))),
      ),
    });
    const client = world.client();
    assert.equal((await all(client.query('steps'))).length, 4);
    world.now += 2000;
    await refused(all(client.query('steps')), 'policy-denied', /NotApplicable/);
  });

  it('keeps the policy in force when a file is faulty', async () => {
    await load({ 'a.xml': permitting({ application: 'lab' }) });
    await refused(
      load({ 'a.xml': xPolicy([xRule('r', 'Allow')]) }),
      'input-invalid',
      /a\.xml, line 2, column 1: Effect must be/,
    );
    await refused(the.world.query('steps', {}, 'rival'), 'policy-denied');
    assert.deepEqual((await the.world.query('steps')).notes, CONSENTED_NOTES);
  });
});
