import assert from 'node:assert/strict';
import { formatTime } from '../../protocol/time.js';
import { refused } from '../support/checks.js';
import { onEachStore } from '../support/postgres.js';
import { holderOf, send } from '../support/wire.js';
import { CONSENTED_NOTES, HOUR, MINUTE, SECOND, useWorld } from '../support/world.js';

onEachStore('Get Data', () => {
  const the = useWorld('all');
  let lab: Awaited<ReturnType<typeof holderOf>>;
  beforeEach(async () => void (lab = await holderOf(the.world)));
  const notes = (page) => page.rows.map((row) => row[3]);

  it('releases only the rows of owners who said Yes: not No, blank, absent or ownerless ones', async () => {
    assert.deepEqual(notes(await lab.page()), CONSENTED_NOTES);
  });

  it('refuses a query with any one byte changed, and discloses nothing', async () => {
    const signed = lab.sign({ query: { where: ['count>=100'] } });
    const before = the.world.disclosures().length;
    for (let at = 0; at < signed.body.length; at++) {
      const body = Buffer.from(signed.body);
      body[at] ^= 1;
      assert.match((await lab.post({ ...signed, body })).code, /^(mac-invalid|message-malformed|token-unknown)$/);
    }
    const body = Buffer.from(signed.body.toString().replace('>=100', '>=000'));
    assert.equal((await lab.post({ ...signed, body })).code, 'mac-invalid');
    assert.equal((await lab.post({ body: signed.body })).code, 'mac-invalid');
    assert.equal(the.world.disclosures().length, before);
    assert.equal((await lab.post(signed)).status, 200);
  });

  it('refuses a replay, also at the same moment and after a restart', async () => {
    const signed = lab.sign();
    const answers = await Promise.all([1, 2, 3, 4].map(() => lab.post(signed)));
    assert.deepEqual(answers.map(({ code }) => code).sort(), ['replay', 'replay', 'replay', undefined]);
    await the.world.restart('london');
    assert.equal((await lab.post(signed)).code, 'replay');
    assert.deepEqual(notes(await lab.page()), CONSENTED_NOTES);
  });

  it('refuses a time stamp more than 60 s old or early, and gives both clocks', async () => {
    const { now } = the.world;
    for (const sign of [-1, 1]) {
      const timestamp = formatTime(now + sign * (60 * SECOND + 1));
      const { message } = await refused(lab.page({ timestamp }), 'timestamp-stale');
      assert.ok(message.includes(timestamp) && message.includes(formatTime(now)), message);
      await lab.page({ timestamp: formatTime(now + sign * 60 * SECOND) });
    }
  });

  it('revives no old request when the window is widened', async () => {
    const signed = lab.sign();
    await lab.post(signed);
    the.world.now += 5 * MINUTE;
    await the.world.restart('london');
    the.world.configure('london', { timestampWindow: '10min' });
    await the.world.restart('london');
    assert.equal((await lab.post(signed)).code, 'replay');
  });

  it('refuses a token from the moment it expires', async () => {
    the.world.now += 2 * HOUR - 1;
    await lab.page();
    the.world.now += 1;
    await refused(lab.page(), 'token-expired', /the token expired at/);
  });

  it('refuses a data ID outside the grant, even one that the tables allow', async () => {
    for (const dataId of ['rain', 'weight', 'constructor']) await refused(lab.page({ dataId }), 'data-not-granted');
  });

  it('refuses an address or a type that is not on the certificate', async () => {
    await refused(lab.page({ applicationIp: '192.0.2.1' }), 'address-not-certified');
    await refused(lab.page({ applicationType: 'marketing' }), 'certificate-wrong-party');
  });

  it('refuses a grant that it never made', async () => {
    const signed = lab.sign({ grant: 'f'.repeat(32) });
    assert.equal((await send(the.world, 'london', '/v1/data', { as: 'platform', ...signed })).code, 'token-unknown');
  });

  it('names what is wrong with a query', async () => {
    const cases: [object, string, RegExp][] = [
      [{ query: { where: ['cuont>1'] } }, 'query-invalid', /no field "cuont"\. Did you mean "count"/],
      [{ query: { where: ['count>many'] } }, 'query-invalid', /"count" takes a whole number/],
      [{ query: { order: 'c0' } }, 'query-invalid', /no field "c0"/],
      [{ query: { fields: ['position'] } }, 'query-invalid', /no field "position"/],
      [{ query: { pageSize: 10_001 } }, 'message-malformed', /"query.pageSize" must be <= 10000/],
      [
        { query: { where: Array(33).fill('count>1') } },
        'message-malformed',
        /"query.where" must NOT have more than 32/,
      ],
      [{ query: { limit: 1 } }, 'message-malformed', /"query.limit" is not a known name/],
      [{ ownerAttributes: ['income>1'] }, 'owner-attribute-not-listed', /it lists: age/],
      [{ ownerAttributes: ['owner=a'] }, 'owner-attribute-not-listed', /it lists: age/],
    ];
    for (const [changes, code, wording] of cases) await refused(lab.page(changes), code, wording);
  });

  it('keeps SQL in a condition as text', async () => {
    assert.deepEqual((await lab.page({ query: { where: ["note=x' or 1=1 --"] } })).rows, []);
  });

  describe('cursors', () => {
    const query = { pageSize: 1, order: 'count' };

    it('are given only where another released row follows', async () => {
      // Withheld rows lie beyond the last released one in this order.
      assert.equal((await lab.page({ query: { pageSize: 3, order: 'count', where: ['count>0'] } })).next, null);
    });

    it('work under a later token, but not for another query or application, or once altered', async () => {
      const cursor = (await lab.page({ query })).next;
      const later = await holderOf(the.world);
      assert.deepEqual(notes(await later.page({ query: { ...query, cursor, pageSize: 9 } })), [
        'row-c2',
        'row-c1',
        'row-a2',
      ]);
      await refused(lab.page({ query: { ...query, cursor, order: 'note' } }), 'cursor-invalid');
      await refused(lab.page({ query: { ...query, cursor: cursor.slice(4) } }), 'cursor-invalid');
      await refused((await holderOf(the.world, 'rival')).page({ query: { ...query, cursor } }), 'cursor-invalid');
    });
  });

  describe('the record of disclosures', () => {
    it('has each page, the one for the cache too, with owners under pseudonyms and no value', async () => {
      await lab.page({ ownerAttributes: ['age>40'], query: { fields: ['note'] } });
      const [fill, read] = the.world.disclosures().filter(({ grant }) => grant === lab.token.grant);
      assert.deepEqual([fill.door, fill.rows, fill.owners.length], ['cache-fill', 4, 2]);
      assert.deepEqual(
        [read.door, read.application, read.country, read.dataId, read.rows, read.owners.length],
        ['get-data', 'lab', 'JP', 'steps', 2, 1],
      );
      assert.deepEqual(read.policy, { national: 1, local: 1 });
      assert.ok(fill.owners.includes(read.owners[0]));
      assert.doesNotMatch(JSON.stringify([fill, read]), /row-|"[ac]"/);
    });

    it('must be written before anything is released, by any endpoint', async () => {
      const mend = the.world.breakInserts('london', 'audit', "new.kind = 'disclosure'");
      const error = await refused(lab.page(), 'internal-error');
      const rival = await holderOf(the.world, 'rival');
      const vouched = the.world.sql('platform', `select epoch from grants where id = '${rival.token.grant}'`);
      mend();
      assert.doesNotMatch(error.message, /fire/);
      assert.ok(the.world.logs.london.some(({ reason }) => reason === 'disk on fire'));
      assert.deepEqual(vouched, [{ epoch: null }]);
      assert.deepEqual(notes(await lab.page()), CONSENTED_NOTES);
    });
  });
});
