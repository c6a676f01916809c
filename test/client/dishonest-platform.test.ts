import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { readIdentity } from '../../home/identity.js';
import { encryptTo } from '../../protocol/messages/encrypt.js';
import { signedToken } from '../../protocol/messages/issue-token.js';
import { refused } from '../support/checks.js';
import { forgeIdentity } from '../support/forge.js';
import { meddle } from '../support/meddler.js';
import { CONSENTED_NOTES, DAY, useWorld } from '../support/world.js';

describe('a client behind a dishonest platform', () => {
  const the = useWorld('all');
  let meddler: Awaited<ReturnType<typeof meddle>>;
  beforeEach(async () => {
    rmSync(join(the.world.home('lab'), 'tokens'), { recursive: true, force: true });
    meddler = await meddle(the.world);
  });
  afterEach(() => meddler.stop());
  const on = (route: string, change) =>
    (meddler.change = (path, answer) => (path.endsWith(route) ? change(answer) : answer));
  const firstAnswer = async (route: string, dataId: string, options = {}) => {
    let first;
    on(route, (answer) => ((first ??= answer), answer));
    await the.world.query(dataId, options);
    return first;
  };

  /** Hands the application the gateway's own claims, with these changes, signed by another. */
  const resign = (signer, changes = {}) =>
    on('/token', async (answer) => {
      const lab = readIdentity(the.world.home('lab'));
      const london = readIdentity(the.world.home('london'));
      const claims = signedToken.verify(await lab.key.decrypt(answer.json.token), london.certificate.publicKey);
      const token = await encryptTo(
        lab.certificate.publicKey,
        signedToken.sign({ ...claims, ...changes }, signer.key, signer.certificate),
      );
      return { ...answer, body: JSON.stringify({ ...answer.json, token }) };
    });

  it('takes a token signed by the gateway, and by nobody else', async () => {
    const [london, platform, tokyo] = ['london', 'platform', 'tokyo'].map((name) => readIdentity(the.world.home(name)));
    const namesake = await forgeIdentity(the.world, { role: 'gateway', name: 'london' });
    for (const signer of [platform, tokyo, namesake, { ...london, key: platform.key }]) {
      resign(signer);
      assert.equal((await refused(the.world.query('steps'), 'answer-altered')).kind, 'failed');
    }
    resign(london, { application: 'f'.repeat(64) });
    await refused(the.world.query('steps'), 'answer-altered', /another application/);
    resign(london);
    assert.deepEqual((await the.world.query('steps')).notes, CONSENTED_NOTES);
  });

  it('refuses the genuine answer to an earlier token request', async () => {
    const earlier = await firstAnswer('/token', 'steps');
    on('/token', () => earlier);
    await refused(the.world.query('rain', { from: 'london' }), 'answer-altered', /another request/);
  });

  it('refuses an answer with one byte changed, fresh or cached, in either suite', async () => {
    on('/data', (answer) => ({
      ...answer,
      body: Buffer.from(answer.body.map((byte, at) => (at === 40 ? byte ^ 1 : byte))),
    }));
    for (const [dataId, options] of [
      ['steps', {}],
      ['steps', { cache: false }],
      ['steps', { where: ['count>1'] }],
      ['rain', { from: 'tokyo' }],
    ] as const) {
      await refused(the.world.query(dataId, { ...options, allowPartial: true }), 'answer-altered');
    }
  });

  it('refuses the genuine answer to an earlier request', async () => {
    for (const options of [{ cache: false }, { where: ['count>2'] }]) {
      const earlier = await firstAnswer('/data', 'steps', options);
      on('/data', () => earlier);
      await refused(the.world.query('steps', options), 'answer-altered');
    }
  });

  it('refuses a cached page for another query, with a later expiry, or where it asked for none', async () => {
    const cached = await firstAnswer('/data', 'steps');
    on('/data', () => cached);
    await refused(the.world.query('steps', { where: ['count>3'] }), 'answer-altered');
    await refused(the.world.query('steps', { cache: false }), 'answer-altered');
    await refused(
      the.world.query('steps', { emergency: { owner: 'e', reason: 'Found unconscious' } }),
      'answer-altered',
    );
    const terms = JSON.stringify({ ...JSON.parse(cached.headers['sekisho-cache']), until: '2099-01-01T00:00:00Z' });
    on('/data', () => ({ ...cached, headers: { 'sekisho-cache': terms } }));
    await refused(the.world.query('steps'), 'answer-altered');
  });

  it('does not use a cached page past its expiry, and asks the gateway', async () => {
    const stale = [await firstAnswer('/data', 'steps')];
    await the.world.consent('a', false);
    the.world.now += DAY;
    on('/data', (answer) => stale.pop() ?? answer);
    assert.deepEqual([(await the.world.query('steps')).notes, stale], [['row-c1', 'row-c2'], []]);
  });
});
