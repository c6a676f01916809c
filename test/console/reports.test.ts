import assert from 'node:assert/strict';
import readExcelFile from 'read-excel-file/node';
import { flowsOf } from '../../policies/console/flows.js';
import { formatTime } from '../../protocol/time.js';
import { eventually } from '../support/checks.js';
import { sekisho } from '../support/command.js';
import { callConsole, credential, signedIn } from '../support/console.js';
import { holderOf } from '../support/wire.js';
import { HOUR, useWorld } from '../support/world.js';

describe('what a console reports', () => {
  const the = useWorld('each', {
    without: ['US', 'tokyo'],
    edit: ({ gateways }) => (gateways.london.minimumOwners = 2),
  });
  const get = async (party: string, path: string, input = {}, role = 'regulator') =>
    callConsole(the.world, party, `GET /api/${path}`, input, await signedIn(the.world, party, role));
  /** Each sheet's lines, by their headers. */
  const workbook = async (party = 'GB'): Promise<Record<string, any[]>> =>
    Object.fromEntries(
      (await readExcelFile((await get(party, 'report.xlsx')).body)).map(({ sheet, data: [header, ...rows] }) => [
        sheet,
        rows.map((row) => Object.fromEntries(header.map((name, index) => [name, row[index]]))),
      ]),
    );

  it('keeps delivered rows, rows behind figures and rows in the cache apart in the workbook', async () => {
    await the.world.query('steps', { where: ['count>100'] });
    await the.world.client().stats('steps', { field: 'count' });
    const line = (await workbook()).Flows.find(({ data }) => data === 'steps');
    assert.deepEqual(
      ['delivered', 'owners', 'placed in the cache', 'owners in the cache', "cache's country"].map(
        (name) => line[name],
      ),
      [1, 2, 4, 2, 'JP'],
    );
    assert.equal(line['rows behind figures'], 3);
  });

  it('refuses a reversed period, and names a gateway that is down among the flows', async () => {
    const reversed = { from: formatTime(the.world.now), to: formatTime(the.world.now - HOUR) };
    for (const path of ['flows', 'log', 'report.xlsx'])
      assert.match((await get('GB', path, reversed)).json.detail, /ends before it begins/, path);
    await the.world.stop('london');
    const { Flows, Logs } = await workbook();
    assert.match(Flows[0].note, /^MISSING: /);
    assert.equal(Logs[0]["stored entries (the gateway's own check)"], 'not known');
  });

  it('names the entry that was changed, although the head still extends the countersignature', async () => {
    const { world } = the;
    await world.query('steps');
    const { index } = world.disclosures()[0];
    world.sql('london', `update audit set entry = replace(entry, '"lab"', '"bal"') where position = ${index}`);
    await eventually(async () => {
      const [{ state, check }] = (await get('GB', 'log/state')).json;
      assert.deepEqual([state, check?.fault?.index], ['verified', index]);
    });
    const { About, Logs } = await workbook();
    assert.deepEqual([About[0].what, Logs[0]['head checked by']], ['FAULT: london', 'the CA']);
    assert.match(About[0].is, new RegExp(`entry ${index}:`));
  });

  it('says of a log that lacks an entry that its head cannot be computed, at the gateway and at the CA', async () => {
    const { world } = the;
    await world.query('steps');
    const [atGateway, atCa] = [await signedIn(world, 'london', 'regulator'), await signedIn(world, 'GB', 'regulator')];
    world.sql('london', 'delete from audit where position < (select max(position) from audit)');
    world.sql('london', 'update audit set position = 6');
    for (const [party, headers] of Object.entries({ london: atGateway, GB: atCa })) {
      const [{ state, reason }] = (await callConsole(world, party, 'GET /api/log/state', {}, headers)).json;
      assert.equal(state, 'no-head');
      assert.match(reason, /Entry \d+ is missing/);
    }
  });

  it("logs an admin's or a token's reading of owners without their ids, and not an owner's own", async () => {
    const { world } = the;
    await world.consent('patient-77', true);
    const start = world.entries().length;
    const paths = ['consent', 'receipts', 'recipients', 'devices'].map((name) => `owner/${name}`);
    for (const path of paths) await get('london', path, {}, 'owner:patient-77');
    for (const path of paths) await get('london', path, { owner: 'patient-77' }, 'admin');
    const authorization = `Bearer ${await credential(world, 'london', 'token', 'token:clinic', ['consent'])}`;
    await callConsole(world, 'london', 'GET /api/owners', { search: 'patient-77' }, { authorization });
    const made = world.entries().slice(start);
    const pseudonym = await world.atGateway(async (gateway) => (await gateway.pseudonyms()).of('patient-77'));
    assert.deepEqual(
      made.map(({ by, action, owners, listed }) => [by, action, owners ?? listed]),
      [
        ...paths.map((path) => ['admin the admin', path.replace('owner/', 'read-'), [pseudonym]]),
        ['token clinic', 'list-owners', 1],
      ],
    );
    assert.doesNotMatch(JSON.stringify(made), /patient-77/);
  });

  it('shows an admin no owner if the reading cannot be logged', async () => {
    the.world.breakInserts('london', 'audit');
    for (const [path, input] of [['owners'], ['owner/receipts', { owner: 'a' }]] as const)
      assert.equal((await get('london', path, input, 'admin')).code, 'internal-error');
  });

  it("lists an owner's recipients by command under the way in which each got the data", async () => {
    const { world } = the;
    await holderOf(world, 'rival');
    await world.query('steps', { where: ['count>100'] });
    await world.client().stats('steps', { field: 'count' });
    const { stdout } = await sekisho('owner', 'erase', 'c', '--home', world.home('london'));
    assert.match(
      stdout,
      /received by .*\nlab .*\n\nmay have received from the cache .*\nrival .*\n\nonly within statistics .*\nlab /,
    );
  });
});

describe('the flows of a gateway of release 1', () => {
  const ask = async (inquiry: string) => (inquiry === 'flows' ? [] : { size: 0, root: '', proof: [], onHold: false });
  const overseen: any = { country: 'IN', gateways: async () => [{ name: 'delhi', ask }] };

  it('are missing, with the reason, for a period that cuts an hour', async () => {
    assert.match((await flowsOf(overseen, { from: '2026-01-01T18:30:00Z' })).missing[0].reason, /whole hours/);
    assert.deepEqual((await flowsOf(overseen, { from: '2026-01-01T18:00:00Z' })).missing, []);
  });
});
