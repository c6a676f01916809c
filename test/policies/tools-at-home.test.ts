import assert from 'node:assert/strict';
import { join } from 'node:path';
import readExcelFile from 'read-excel-file/node';
import { stringify } from 'yaml';
import { readIdentity } from '../../home/identity.js';
import { reportHandlers } from '../../policies/console/reports.js';
import { storeModelReport } from '../../privacy-ca/gateway-models.js';
import { modelReport } from '../../protocol/messages/basic-policy.js';
import { formatTime } from '../../protocol/time.js';
import { eventually, refused } from '../support/checks.js';
import { json, ok } from '../support/command.js';
import { callConsole, signedIn } from '../support/console.js';
import { folderWith } from '../support/files.js';
import { SMALL_FILES, useWorld } from '../support/world.js';
import { xPolicy, xRule, xTarget } from '../support/xacml.js';

const national = (...rules: object[]) =>
  folderWith({
    'expiry.csv': SMALL_FILES['gb/expiry.csv'],
    'privacy.csv': SMALL_FILES['gb/privacy.csv'],
    'rules.yaml': stringify(rules),
  });

describe('the policy tools at a running gateway and its CA', () => {
  const the = useWorld('all');
  const at = (name: string) => ['--home', the.world.home(name)];
  const call = async (party: string, as: string, route: string, input = {}) => {
    const answer = await callConsole(the.world, party, route, input, await signedIn(the.world, party, as));
    assert.equal(answer.status, 200, answer.body.toString());
    return answer.json ?? answer.body;
  };
  const asking = ['--type', 'research', '--country', 'JP', '--data', 'steps'];
  const misspelt = { name: 'slip', data: 'steps', hide: 'notes' };

  it("limit one country's rows by a filter, in a query, explain and test, and leave the others as they were", async () => {
    const { world } = the;
    await world.rules([{ name: 'wet', for: { country: 'JP' }, data: 'rain', filter: 'mm>1' }]);
    const rain = async (application: string) =>
      (await world.query('rain', { from: ['london'], cache: false }, application)).rows.length;
    assert.deepEqual([await rain('lab'), await rain('ads')], [1, 3]);
    const { stdout } = await ok(
      'policy',
      'explain',
      ...at('london'),
      '--type',
      'research',
      '--country',
      'JP',
      '--data',
      'rain',
    );
    assert.match(stdout, /only rows with mm>1, by rule "wet"/);
    const expected = 'Type,Country,Data ID,Access,Rows\nt,JP,rain,allowed,mm>1\nt,US,rain,allowed,all\n';
    await ok('policy', 'test', join(folderWith({ 'e.csv': expected }), 'e.csv'), ...at('london'));
  });

  it("show a gateway's rules and XACML at the CA, in the report and on the owner's page", async () => {
    const { world } = the;
    await world.rules([]);
    const xacml = [
      {
        file: 'guard.xml',
        type: null,
        text: xPolicy([xRule('Not Japan', 'Deny', xTarget({ country: 'JP' })), xRule('rest', 'Permit')]),
      },
    ];
    const apply = async (files: object[]) =>
      call('london', 'admin', 'POST /api/policy', {
        xacml: files,
        basedOn: (await call('london', 'admin', 'GET /api/policy')).inForce,
      });
    const goesTo = async () =>
      (await call('london', 'owner:a', 'GET /api/owner/consent')).choices
        .find(({ type, dataId }) => type === 'research' && dataId === 'steps')
        .destinations.map(({ label }) => label);
    assert.deepEqual(await goesTo(), ['JP']);
    await apply(xacml);
    assert.deepEqual(await goesTo(), []);

    const cell = { gateway: 'london', type: 'research', country: 'JP', dataId: 'steps' };
    const detail = await call('GB', 'regulator', 'GET /api/matrix/callers', cell);
    assert.deepEqual(
      [detail.cell.verdict, detail.cell.rule, detail.callers[0].rules[0].file],
      ['denied', 'Not Japan', 'guard.xml'],
    );
    const [matrix] = await readExcelFile(await call('GB', 'regulator', 'GET /api/report.xlsx', { gateway: 'london' }));
    assert.deepEqual(matrix.data[1].slice(0, 4), ['london', 'any type', 'JP', 'denied (rule "Not Japan")']);
    await apply([]);
  });

  it('warn of a misspelt application with the names of grant holders, and of a first allow rule', async () => {
    await the.world.query('steps');
    const rules = [
      { name: 'slip', for: { application: ['lav'] }, data: ['steps'], hide: ['note'] },
      { name: 'Japan', for: { country: ['JP'] }, data: ['rain'], allow: ['read'] },
    ];
    const folder = folderWith({ 'rules.yaml': stringify(rules) });
    const { warnings } = await call('london', 'admin', 'POST /api/policy/preview', { rules });
    for (const text of [
      warnings.map(({ message }) => message).join('\n'),
      (await ok('policy', 'diff', folder, ...at('london'))).stderr,
    ]) {
      assert.match(text, /Did you mean "lab"\? Known applications: .*lab/);
      assert.match(text, /"Japan" shuts out every other country from rain/);
    }
  });

  it('warn in the log at a start, and in check, once a new field escapes a rule', async () => {
    const { world } = the;
    await world.rules([{ name: 'No notes', data: 'steps', hide: 'note' }]);
    const { model } = world.federation;
    world.write({ 'steps.csv': 'owner,day,count,note,note2\na,2026-01-01,1,one,two\n' });
    world.configure('london', { model: { ...model, steps: { ...model.steps, note2: 'string' } } });
    await world.restart('london');
    const wording = /"No notes" hides "note" in steps, but the same callers get "note2"/;
    assert.match(world.logs['london'].map(({ msg }) => msg).join('\n'), wording);
    assert.match((await ok('policy', 'check', ...at('london'))).stderr, wording);
    world.configure('london', { model });
    await world.restart('london');
  });

  it('count the consent that the last load gave, where they check the policy in force', async () =>
    assert.doesNotMatch((await ok('policy', 'check', ...at('london'))).stderr, /no owner has given consent/));

  it('warn at the CA of a misspelt field while the gateway is down, which then explains its refusal', async () => {
    const { world } = the;
    await world.stop('london');
    const wording = /"slip" cannot be applied at london, .* Did you mean "note"/;
    const { warnings } = await call('GB', 'admin', 'POST /api/policy/preview', {
      rules: [{ ...misspelt, data: ['steps'], hide: ['notes'] }],
    });
    assert.match(warnings[0].message, wording);
    for (const command of ['check', 'diff', 'load'])
      assert.match((await ok('policy', command, national(misspelt), ...at('GB'))).stderr, wording);

    await world.start('london');
    await eventually(() => refused(world.query('steps', { cache: false }), 'policy-denied', /no field "notes"/));
    const { allowed, rules } = await json('policy', 'explain', ...at('london'), ...asking);
    assert.deepEqual(
      [allowed, /"slip" .* cannot be applied\. There is no field "notes"/.test(rules.denial)],
      [false, true],
    );
  });

  it("take a model only from a gateway of the CA's own, and say which has sent none", async () => {
    const { world } = the;
    const send = (party: string) => {
      const { key, certificate } = readIdentity(world.home(party));
      const jws = modelReport.sign({ at: formatTime(world.now), model: {}, offered: [] }, key, certificate);
      return world.atCa('GB', (ca) => storeModelReport(ca, jws));
    };
    await refused(send('tokyo'), 'certificate-untrusted');
    world.sql('GB', 'delete from gateway_models');
    assert.match(
      (await ok('policy', 'check', national(misspelt), ...at('GB'))).stderr,
      /The fields at london are not known/,
    );
  });
});

describe('the matrix of a gateway of release 1', () => {
  it('says that only its tables are known, and is sure only of their denials', async () => {
    const tables = [
      {
        kind: 'expiry',
        type: null,
        file: 'expiry.csv',
        columns: ['steps'],
        rows: [{ row: 2, rule: 'law', cells: ['JP 2h'] }],
      },
    ];
    const ask = async () => ({ dataIds: ['steps'], national: { version: 1, tables }, local: null });
    const handlers = reportHandlers({
      country: 'GB',
      clock: Date.now,
      gateways: async () => [{ name: 'old', ask } as any],
    });
    const { tablesOnly, rows } = await handlers['GET /api/matrix']({ gateway: 'old' }, {} as any);
    assert.deepEqual(
      [tablesOnly, ...rows.map(({ cells: [{ verdict, dependsOn }] }) => [verdict, ...dependsOn])],
      [true, ['depends', 'unknown-rules'], ['denied']],
    );
  });
});
