import assert from 'node:assert/strict';
import { all, eventually, refused } from '../support/checks.js';
import { readFiles } from '../support/files.js';
import { meddle } from '../support/meddler.js';
import { onEachStore } from '../support/postgres.js';
import { holderOf } from '../support/wire.js';
import { CONSENTED_NOTES, DAY, HOUR, MINUTE, SECOND, useWorld } from '../support/world.js';

onEachStore("the platform's cache", () => {
  const the = useWorld('each', { without: ['US'] });
  /** Every request that reaches the gateway leaves its nonce there. */
  const reached = () => the.world.sql('london', 'select * from nonces').length;
  const pages = () => the.world.sql('platform', 'select * from pages');
  const filtered = { where: ['count>0'], pageSize: 1 };

  it('is filled when a token is issued', async () => {
    const { notes, cached } = await the.world.query('steps');
    assert.deepEqual([notes, cached, reached()], [CONSENTED_NOTES, true, 1]);
  });

  it('is filled only by queries where the federation file turns the fill off', async () => {
    the.world.federation.gateways.london.cacheFill = false;
    await the.world.init();
    await the.world.restart('london');
    await the.world.client().requestTokens();
    assert.deepEqual([pages(), the.world.disclosures()], [[], []]);
    assert.equal((await the.world.query('steps')).cached, false);
    await eventually(async () => assert.equal((await the.world.query('steps')).cached, true));
  });

  it('serves a repeated query, every page of it, without reaching the gateway', async () => {
    const first = await the.world.query('steps', filtered);
    const before = reached();
    const second = await the.world.query('steps', filtered);
    assert.deepEqual([first.cached, second.cached, reached()], [false, true, before]);
    assert.deepEqual(second.rows, first.rows);
    assert.equal(first.rows.length, 3);
  });

  it('neither serves nor keeps a query that asks it not to, or data with no cache period', async () => {
    await the.world.query('steps');
    const before = pages().length;
    for (const [dataId, options] of [
      ['steps', { cache: false }],
      ['steps', { ...filtered, cache: false }],
      ['rain', { from: 'tokyo' }],
    ] as const) {
      for (const run of [1, 2]) assert.equal((await the.world.query(dataId, options)).cached, false, `run ${run}`);
    }
    assert.equal(pages().length, before);
  });

  it('keeps a page beyond one token, but serves it only under a live one', async () => {
    const { sign, post } = await holderOf(the.world);
    await the.world.query('steps', filtered);
    the.world.now += 2 * HOUR;
    await the.world.restart('platform');
    assert.equal((await post(sign({ cache: true }))).code, 'token-expired');
    const { rows, cached } = await the.world.query('steps', filtered);
    assert.deepEqual([rows.length, cached], [3, true]);
  });

  it('stops serving a page when its period ends, and deletes it', async () => {
    const { sign, post } = await holderOf(the.world, 'lab', ['rain']);
    the.world.now += DAY - 1;
    assert.equal((await post(sign({ cache: true }))).headers['sekisho-binding'], undefined);
    the.world.now += 1;
    assert.ok((await post(sign({ cache: true }))).headers['sekisho-binding']);
    assert.equal(pages().length, 1);
    the.world.now += DAY;
    await eventually(() => assert.deepEqual(pages(), []));
  });

  it("refuses another application's grant, and never serves it another's page", async () => {
    const lab = await holderOf(the.world);
    await the.world.query('steps', filtered);
    const stolen = await lab.post(lab.sign({ cache: true }), 'rival');
    assert.deepEqual([stolen.status, stolen.code], [403, 'instance-forbidden']);
    assert.equal((await the.world.query('steps', filtered, 'rival')).cached, false);
  });

  it('drops its pages when consent is withdrawn', async () => {
    await the.world.query('steps');
    await the.world.consent('a', false);
    await eventually(() => assert.deepEqual(pages(), []));
    assert.deepEqual((await the.world.query('steps')).notes, ['row-c1', 'row-c2']);
  });

  it('does not serve new pages under a grant that a tightened table has ended', async () => {
    const old = await holderOf(the.world);
    the.world.now += 20 * MINUTE;
    await the.world.init({ 'london/expiry.csv': 'Rule,steps\nshort,JP 10min\n' });
    await the.world.restart('platform');
    assert.equal((await the.world.query('steps')).cached, true);
    assert.equal((await old.post(old.sign({ cache: true }))).code, 'token-expired');
  });

  it('serves no privacy data after 5 s out of touch, but goes on with the rest, also after a restart', async () => {
    const client = the.world.client();
    await client.requestTokens();
    await the.world.stop('london');
    the.world.now += 5 * SECOND - 1;
    assert.equal((await all(client.query('steps'))).length, 4);
    the.world.now += 1;
    for (const restart of [false, true]) {
      if (restart) await the.world.restart('platform');
      await refused(all(client.query('steps')), 'peer-unreachable');
      assert.equal((await all(client.query('rain', { from: 'london' }))).length, 3);
    }
  });

  it('holds each application to its quota, at the cost of its own oldest pages only', async () => {
    the.world.configure('platform', { cacheMegabytes: 1000 / 2 ** 20 });
    await the.world.restart('platform');
    await the.world.query('steps', {}, 'rival');
    for (let count = 0; count < 6; count++) {
      the.world.now++;
      await the.world.query('steps', { where: [`count>${count}`] });
    }
    assert.equal((await the.world.query('steps', { where: ['count>5'] })).cached, true);
    assert.equal((await the.world.query('steps', { where: ['count>0'] })).cached, false);
    assert.equal((await the.world.query('steps', {}, 'rival')).cached, true);
  });

  it("leaves no row value or token in the platform's home, logs or relayed bytes", async () => {
    const meddler = await meddle(the.world);
    const { token } = await holderOf(the.world);
    for (const options of [{}, filtered, filtered, { cache: false }, { order: 'note', pageSize: 1 }]) {
      assert.match((await the.world.query('steps', options)).notes[0] as string, /^row-/);
    }
    await meddler.stop();
    assert.ok(pages().length > 3 && meddler.seen.length > 30);

    const raw = Buffer.concat([
      ...meddler.seen,
      ...readFiles(the.world.home('platform')).values(),
      Buffer.from(JSON.stringify(the.world.logs.platform ?? [])),
    ]);
    const decoded = raw
      .toString('latin1')
      .match(/[\w+/-]{16,}/g)!
      .map((text) => Buffer.from(text, 'base64'));
    const visible = Buffer.concat([raw, ...decoded]);
    const secrets = [token.secret, token.cacheKeys.steps].flatMap((key) => [key, Buffer.from(key, 'base64url')]);
    for (const hidden of [...CONSENTED_NOTES, '2026-01-02', ...secrets])
      assert.ok(!visible.includes(hidden), `found ${hidden}`);
    // The search does see into what is only encoded: this is in the signed summary.
    assert.ok(visible.includes('"suite":"aes-256-gcm'));
  });
});
