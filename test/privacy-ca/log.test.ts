import assert from 'node:assert/strict';
import { join } from 'node:path';
import { applicantOf } from '../../cli/homes.js';
import { sendRequest } from '../../client/enrolment.js';
import { recordDecision } from '../../privacy-ca/log.js';
import { pendingRequests } from '../../privacy-ca/requests.js';
import { ok, sekisho } from '../support/command.js';
import { callConsole, signedIn } from '../support/console.js';
import { onEachStore } from '../support/postgres.js';
import { useWorld } from '../support/world.js';

onEachStore("a CA's log", () => {
  const the = useWorld('each', { without: ['US', 'tokyo'] });
  const run = (...args: string[]) => the.world.run('JP', ...args);
  const attempt = (...args: string[]) => sekisho(...args, '--home', the.world.home('JP'));
  const entries = async () => JSON.parse((await run('ca', 'log', '--format', 'json')).stdout);
  const call = async (role: string, route: string, input = {}) =>
    (await callConsole(the.world, 'JP', route, input, await signedIn(the.world, 'JP', role))).json;
  const request = async (name: string) => {
    await sendRequest(applicantOf(the.world.home(name)), the.world.clock, true);
    return (await the.world.atCa('JP', pendingRequests))[0].id;
  };
  const since = async (start: number) =>
    (await entries())
      .slice(start)
      .map(({ by, action, subject, reason }) => [by.replace(/^user .+/, 'user'), action, subject, reason]);

  it('says who decided what by command, and why, and has nothing where nothing changed', async () => {
    const { world } = the;
    const start = (await entries()).length;
    await run('ca', 'approve', await request('lab'), '--replace', '--reason', 'Confirmed by phone');
    await run('ca', 'reject', await request('rival'), '--reason', 'No ethics vote');
    for (const note of ['Laptop stolen', 'Again'])
      await run('ca', 'revoke', 'rival', '--reason', 'keyCompromise', '--note', note);
    world.write({ 'jp/expiry.csv': 'Rule,rain\nNew law,JP 1h\n' });
    for (const reason of ['New law', 'Again'])
      await run('policy', 'load', join(world.folder, 'jp'), '--reason', reason);
    await run('policy', 'rollback');
    await run('group', 'key', 'lab', '--attributes', 'oncology', '--reason', 'Joined');
    await run('ca', 'resume');
    await run('ca', 'rotate', '--reason', 'Yearly');
    assert.deepEqual((await since(start)).slice(0, 8), [
      ['user', 'approve', 'lab', 'Confirmed by phone'],
      ['automatic', 'revoke', 'lab', 'superseded'],
      ['user', 'reject', 'rival', 'No ethics vote'],
      ['user', 'revoke', 'rival', 'keyCompromise'],
      ['user', 'load-policy', 'version 2', 'New law'],
      ['user', 'roll-back-policy', 'version 3', null],
      ['user', 'grant-attributes', 'lab', 'Joined'],
      ['user', 'rotate-key', await world.atCa('JP', async ({ config }) => config.name), 'Yearly'],
    ]);
    assert.match((await run('ca', 'log')).stdout, /revoke +rival +keyCompromise: Laptop stolen/);
    const atGateway = await sekisho('policy', 'rollback', '--reason', 'r', '--home', world.home('london'));
    assert.match(atGateway.stderr, /--reason is for a CA/);
  });

  it("names the console's admin, and a renewal as automatic", async () => {
    const start = (await entries()).length;
    await call('admin', 'POST /api/requests/reject', { id: await request('rival'), reason: 'Unknown' });
    await call('admin', 'POST /api/certificates/revoke', { name: 'rival', role: 'application', reason: 'superseded' });
    await call('admin', 'POST /api/policy', { tables: [], basedOn: 1, reason: 'Pause' });
    await call('admin', 'POST /api/policy/rollback', { version: 1, basedOn: 2, reason: 'A mistake' });
    await the.world.run('lab', 'cert', 'renew', '--new-key');
    const made = await since(start);
    assert.deepEqual(made.slice(0, 4), [
      ['admin the admin', 'reject', 'rival', 'Unknown'],
      ['admin the admin', 'revoke', 'rival', 'superseded'],
      ['admin the admin', 'load-policy', 'version 2', 'Pause'],
      ['admin the admin', 'roll-back-policy', 'version 3', 'A mistake'],
    ]);
    assert.match(made[4].join(), /^automatic,approve,lab,Its holder asked to renew/);
  });

  it('leaves a certificate standing if its revocation cannot be logged', async () => {
    the.world.breakInserts('JP', 'decisions');
    assert.notEqual((await attempt('ca', 'revoke', 'lab')).code, 0);
    assert.deepEqual(the.world.sql('JP', 'select name from requests where revoked_at is not null'), []);
  });

  it('shows an entry that was changed, made unreadable or removed, and a lost end against a kept hash', async () => {
    const { world } = the;
    const all = await entries();
    const head = ['--head', all.at(-1).hash];
    await ok('ca', 'log', ...head, '--home', world.home('JP'));
    const fails = async (change: string, message: RegExp) => {
      world.sql('JP', change);
      const { code, stderr } = await attempt('ca', 'log', ...head);
      assert.equal(code, 1);
      assert.match(stderr, message);
      return (await call('regulator', 'GET /api/ca/log')).firstFault;
    };
    assert.equal(await fails(`delete from decisions where position = ${all.length - 1}`, /cut short/), null);
    assert.deepEqual(
      [
        await fails(`update decisions set entry = replace(entry, '"user ', '"not ') where position = 2`, /Entry 2 has/),
        await fails(`update decisions set entry = '{' where position = 1`, /Entry 1 has been changed/),
        await fails('delete from decisions where position = 0', /missing before entry 1/),
      ],
      [
        { index: 2, fault: 'changed' },
        { index: 1, fault: 'changed' },
        { index: 1, fault: 'gap' },
      ],
    );
  });

  it('is searched and paged for the regulator, the newest first', async () => {
    await the.world.atCa('JP', async (ca) => {
      for (let n = 0; n < 60; n++) await recordDecision(ca, 'reject', `stranger-${n}`);
    });
    const first = await call('regulator', 'GET /api/ca/log', { search: 'STRANGER' });
    const second = await call('regulator', 'GET /api/ca/log', { search: 'STRANGER', before: first.next });
    assert.deepEqual(
      [...first.items, ...second.items].map(({ subject }) => subject),
      Array.from({ length: 60 }, (_, n) => `stranger-${59 - n}`),
    );
    assert.deepEqual([first.items.length, second.next], [50, null]);
  });
});
