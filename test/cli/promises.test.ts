import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { closeSync, openSync, readFileSync, readSync } from 'node:fs';
import { Client } from '../../client/index.js';
import { readIdentity } from '../../home/identity.js';
import { eventually, refused } from '../support/checks.js';
import { sekisho } from '../support/command.js';
import { archiveCrashRounds, crashRounds } from '../support/crash.js';
import { folderWith, readFiles } from '../support/files.js';
import { Fleet } from '../support/fleet.js';
import { needs } from '../support/needs.js';
import { leaveToTestAll } from '../support/parts.js';
import { holderOf, send, signedTokenRequest } from '../support/wire.js';
import { CONSENTED_NOTES, MINUTE, SECOND, SMALL_FILES } from '../support/world.js';

/** Whether a text is anywhere in the writable memory of a process that this test started. */
function inMemory(pid: number, texts: (string | Buffer)[]) {
  const memory = openSync(`/proc/${pid}/mem`, 'r');
  try {
    return [...readFileSync(`/proc/${pid}/maps`, 'utf8').matchAll(/^([\da-f]+)-([\da-f]+) rw/gm)].some(
      ([, start, end]) => {
        const region = Buffer.alloc(parseInt(end, 16) - parseInt(start, 16));
        try {
          readSync(memory, region, 0, region.length, BigInt(`0x${start}`));
        } catch (error) {
          // It was given back to the system meanwhile.
          if (error.code !== 'EIO') throw error;
        }
        return texts.some((text) => region.includes(text));
      },
    );
  } finally {
    closeSync(memory);
  }
}

describe('the promises, across real processes', function () {
  this.timeout(180_000);
  let fleet: Fleet;
  before(async () => {
    fleet = await Fleet.up({
      shiftable: true,
      edit: ({ gateways }) => (gateways.osaka = { country: 'JP', data: { rain: { file: 'tokyo-rain.csv' } } }),
    });
  });
  after(() => fleet?.stop());
  const decide = (answer: string) =>
    fleet.run('london', 'consent', 'set', answer, '--owner', 'a', '--type', 'research', '--data', 'steps');
  const cached = (dataId = 'steps', options = {}, application = 'lab') =>
    eventually(async () => assert.ok((await fleet.query(dataId, options, application)).cached, 'not yet'));
  const statuses = async () =>
    (await fleet.query('rain', { cache: false, allowPartial: true })).sources.map(
      ({ gateway, status }) => `${gateway} ${status}`,
    );
  const ALL_ANSWER = ['london ok', 'osaka ok', 'tokyo ok'];

  it("the platform's disk, logs and memory hold no row and no token", async function () {
    needs(this, 'the /proc of Linux');
    const { token, page } = await holderOf(fleet);
    await page();
    await cached();
    const keys = [token.secret, token.cacheKeys.steps];
    const secrets = [...CONSENTED_NOTES, ...keys, ...keys.map((key) => Buffer.from(key, 'base64url'))];
    const { child, output } = fleet.processes.platform;
    for (const bytes of [...readFiles(fleet.home('platform')).values(), Buffer.from(output.stderr)])
      assert.ok(!secrets.some((secret) => bytes.includes(secret)));
    assert.deepEqual([inMemory(child.pid!, secrets), inMemory(child.pid!, [token.grant])], [false, true]);
  });

  it('a withdrawal holds at the gateway once acknowledged, and reaches the cache', async () => {
    await cached();
    await decide('no');
    assert.deepEqual((await fleet.query('steps', { cache: false })).notes, ['row-c1', 'row-c2']);
    await eventually(async () => assert.deepEqual((await fleet.query('steps')).notes, ['row-c1', 'row-c2']));
    await decide('yes');
  });

  it('a revoked token holds at the gateway once acknowledged, and reaches the cache', async () => {
    const { token, page, post, sign } = await holderOf(fleet);
    const fromCache = () => post(sign({ cache: true }));
    await eventually(async () =>
      assert.deepEqual(
        Object.keys((await fromCache()).headers).filter((name) => /^sekisho/.test(name)),
        ['sekisho-cache'],
      ),
    );
    await fleet.run('london', 'grant', 'revoke', token.grant);
    await refused(page(), 'token-revoked');
    await eventually(async () => assert.equal((await fromCache()).code, 'token-revoked'));
  });

  it('a tightened table holds at the gateway once acknowledged, and reaches the cache', async () => {
    await cached();
    const consent = { 'research/consent.csv': SMALL_FILES['london/research/consent.csv'] };
    await fleet.run('london', 'policy', 'load', folderWith({ ...consent, 'expiry.csv': 'Rule,steps\nbar,0\n' }));
    await refused(fleet.query('steps', { cache: false }), 'policy-denied');
    await eventually(() => refused(fleet.query('steps'), 'policy-denied'));
    await fleet.run('london', 'policy', 'rollback');
  });

  it('the cache serves no privacy data 5 s after a withdrawal that it could not hear of', async () => {
    await Promise.all([cached(), cached('rain', { from: 'london' })]);
    await fleet.processes.london.stop('SIGKILL');
    await decide('no');
    fleet.skip(5 * SECOND);
    await refused(fleet.query('steps'), 'peer-unreachable');
    assert.ok((await fleet.query('rain', { from: 'london' })).cached);
    await fleet.start('london');
    assert.deepEqual((await fleet.query('steps')).notes, ['row-c1', 'row-c2']);
    await decide('yes');
  });

  it('a revoked certificate is refused by every gateway and by the cache', async () => {
    await cached('rain', { from: 'london' }, 'ads');
    await fleet.run('US', 'ca', 'revoke', 'ads');
    await eventually(() => refused(fleet.query('rain', { from: 'london' }, 'ads'), 'certificate-revoked'));
    // Straight to each gateway, as a platform that had not heard would pass it on.
    for (const [gateway, country] of [
      ['london', 'GB'],
      ['tokyo', 'JP'],
      ['osaka', 'JP'],
    ]) {
      const body = () =>
        signedTokenRequest(fleet, { gateway, country, dataIds: ['rain'] }, readIdentity(fleet.home('ads')));
      await eventually(async () =>
        assert.equal(
          (await send(fleet, gateway, '/v1/token', { as: 'platform', body: body() })).code,
          'certificate-revoked',
        ),
      );
    }
  });

  it('two gateways answer while a third restarts, and the result names it', async () => {
    await fleet.stop('osaka');
    const { code, stdout, stderr } = await sekisho(
      'query',
      'rain',
      '--home',
      fleet.home('lab'),
      '--no-cache',
      '--format',
      'json',
      fleet.env,
    );
    assert.deepEqual([code, JSON.parse(stdout).rows.length], [4, 5]);
    assert.match(stderr, /partial: it lacks rows from osaka/);
    const starting = fleet.start('osaka');
    const others = new Set();
    await eventually(async () => {
      const [london, osaka, tokyo] = await statuses();
      others.add(`${london}, ${tokyo}`);
      assert.equal(osaka, 'osaka ok');
    });
    assert.deepEqual([...others], ['london ok, tokyo ok']);
    await starting;
  });

  it('a query goes on through a restart of the platform, and one that cannot wait names it', async () => {
    const client = new Client({ home: fleet.home('lab'), clock: fleet.clock, patience: 60_000 });
    const notes = [];
    let starting;
    for await (const { note } of client.query('steps', { pageSize: 1, cache: false })) {
      if (notes.push(note) > 1) continue;
      await fleet.processes.platform.stop('SIGKILL');
      await refused(fleet.query('rain'), 'peer-unreachable', /Cannot reach the platform/);
      starting = fleet.start('platform');
    }
    await starting;
    client.close();
    assert.deepEqual(notes, CONSENTED_NOTES);
    assert.deepEqual(await statuses(), ALL_ANSWER);
  });

  it("gateways go on with a CA's last list for 10 min, restarts included, then refuse its applications and say why", async () => {
    await fleet.processes.JP.stop('SIGKILL');
    fleet.skip(8 * MINUTE);
    await fleet.restart('london');
    assert.deepEqual(await statuses(), ALL_ANSWER);
    fleet.skip(2 * MINUTE + SECOND);
    const why =
      /Its revocation list from the CA of JP was signed at .*, 6\d\d s ago by its clock, and the grace is 600 s\. Cannot reach the CA of JP/;
    await refused(fleet.query('rain'), 'revocation-unknown', why);
    const direct = await send(fleet, 'london', '/v1/token', { as: 'platform', body: signedTokenRequest(fleet) });
    assert.match(
      direct.json.detail,
      new RegExp(`^london cannot tell whether lab \\(JP\\) is revoked\\. ${why.source}`),
    );
    await fleet.start('JP');
    await eventually(async () => assert.deepEqual(await statuses(), ALL_ANSWER));
  });

  it('a gateway whose disk takes no more releases nothing, and recovers by itself', async function () {
    needs(this, 'prlimit');
    const { page } = await holderOf(fleet);
    const limit = (bytes: string) =>
      execFileSync('prlimit', ['--pid', String(fleet.processes.london.child.pid), `--fsize=${bytes}:`]);
    const before = fleet.disclosures().length;
    limit('1');
    for (let tries = 0; tries < 3; tries++) await refused(page(), 'internal-error');
    await refused(holderOf(fleet, 'rival'), 'internal-error');
    assert.equal(fleet.disclosures().length, before);
    assert.match(fleet.processes.london.output.stderr, /SQLITE_(IOERR|FULL)/);
    limit('unlimited');
    assert.equal((await page()).rows.length, 4);
    assert.equal(fleet.disclosures().length, before + 1);
  });
});

describe('a gateway that is killed under load', () => {
  leaveToTestAll();
  it('has every answer in its log, and loses no acknowledged decision', async function () {
    this.timeout(180_000);
    const fleet = await Fleet.up();
    const { answers, decisions } = await crashRounds(fleet, 3).finally(() => fleet.stop());
    assert.ok(answers > 30 && decisions >= 3);
  });

  it('loses no entry and no total when an archive is killed, and the next run finishes it', async function () {
    this.timeout(180_000);
    const fleet = await Fleet.up();
    const { archived, cutShort } = await archiveCrashRounds(fleet, 3).finally(() => fleet.stop());
    assert.ok(archived > 13_500 && cutShort > 0, `${archived} archived, ${cutShort} cut short`);
  });
});
