import assert from 'node:assert/strict';
import { join } from 'node:path';
import { parse } from 'yaml';
import { sekisho } from '../support/command.js';
import { type DatabaseName, DATABASES, type TestDatabase } from '../support/databases.js';
import { folderWith } from '../support/files.js';
import { needs } from '../support/needs.js';
import { leaveToTestAll } from '../support/parts.js';
import { World } from '../support/world.js';

const TABLES = `
  create table good (id integer primary key, patient_id varchar(20), code varchar(9), kg decimal(5,1), born varchar(10), ok boolean);
  create index good_owner on good (patient_id);
  insert into good values (1, 'a', '007', 60.5, '25.04.1960', true), (2, 'c', '12', 71, '01.02.1970', false);
  create table untidy (id integer, owner varchar(20), result varchar(20));
  insert into untidy values (1, 'a', '1,5'), (1, 'C', '<0.5'), (null, 'nobody', '1.234');
  create table spaced (id integer primary key, owner varchar(20)); create index spaced_owner on spaced (owner);
  insert into spaced values (1, 'a  '), (2, '   c')`;

for (const name of Object.keys(DATABASES) as DatabaseName[]) {
  describe(`sekisho source, on ${name}`, () => {
    if (name !== 'SQLite') leaveToTestAll();
    let database: TestDatabase, world: World, drafted;
    const check = async (...args: string[]) => {
      const { code, stdout } = await sekisho(
        'source',
        'check',
        ...args,
        '--home',
        world.home('london'),
        '--format',
        'json',
      );
      const findings = JSON.parse(stdout).flatMap((one) => one.findings);
      return {
        code,
        text: findings.map(({ severity, about, message }) => `${severity} ${about}: ${message}`).join('\n'),
      };
    };

    before(async function () {
      if (name !== 'SQLite') needs(this, name);
      database = await DATABASES[name]();
      await database.sql(TABLES);
      const { database: url, passwordFile } = database.setting as any;
      const password = passwordFile ? ['--password-file', passwordFile] : [];
      drafted = parse(
        (await sekisho('source', 'draft', url, '--table', 'good', '--data', 'steps', ...password)).stdout,
      );
      world = await World.running({
        without: ['US', 'tokyo'],
        edit({ model, gateways: { london } }) {
          Object.assign(model, drafted.model, {
            weight: { owner: 'string', result: 'number' },
            spaced: { owner: 'string' },
            lost: { ownr: 'string' },
            gone: { owner: 'string' },
          });
          const table = (table: string) => ({ ...database.setting, table, key: 'id' });
          Object.assign(london.data, drafted.data, {
            weight: table('untidy'),
            spaced: table('spaced'),
            lost: table('spaced'),
            gone: table('nowhere'),
          });
        },
      });
    });
    after(async () => {
      await world?.stop();
      await database?.stop();
    });

    it('drafts settings that pass the check and give the right values', async () => {
      assert.deepEqual(drafted.model.steps, {
        id: 'integer',
        owner: 'string',
        code: 'string',
        kg: 'number',
        born: 'date',
        ok: 'boolean',
      });
      assert.deepEqual(await check('steps'), { code: 0, text: '' });
      const [first] = (await world.query('steps')).rows;
      assert.deepEqual(first, { ...first, owner: 'a', code: '007', kg: 60.5, born: '1960-04-25', ok: true });
    });

    it('reports a bad key, missing indexes, values that do not fit and owners without consent', async () => {
      const { code, text } = await check('weight');
      assert.equal(code, 1);
      for (const finding of [
        /error key: The key "id" is not unique: it repeats 1 value\./,
        /error key: The key "id" is empty in 1 row\./,
        /warning index: The key's column "id" has no index/,
        /warning index: The owner's column "owner" has no index/,
        /error type: .*"result".* does not fit 1 value, such as "<0.5"/,
        /error type: .*has decimal commas/,
        /warning owners: No consent matches 2 of 3 owner ids, such as "C", "nobody"/,
        /warning owners: The spelling alone sets 1 id apart from one with consent: "C" from "c"/,
      ])
        assert.match(text, finding);
    });

    it('reports an id that a look-up would miss, a missing column and a missing table', async () => {
      assert.match(
        (await check('spaced')).text,
        /error owners: 1 owner id cannot be looked up as spelt here, such as " {3}c"/,
      );
      assert.match(
        (await check('lost')).text,
        /^error source: The table has no column "ownr"\. Did you mean "owner"\?$/,
      );
      assert.match((await check('gone')).text, /^error source: It cannot be read\. .*nowhere/);
    });
  });
}

describe('sekisho source, on files', () => {
  it("drafts each column's type, and leaves codes and what is ambiguous as text", async () => {
    const folder = folderWith({
      'Labor 2026.csv': [
        'Patienten-Nr;PLZ;Wert (mg/dl);Datum;Zeit;Nüchtern;Anzahl;Wann;Konto',
        '0042;01067;5,5;25.04.2026;2026-04-25 09:30;Yes;1;01.02.2026;123456789012345678901',
        '43;80331;1.234;01.02.2026;2026-02-01;no;0;03.04.2026;1\n',
      ].join('\n'),
    });
    const { stdout, stderr } = await sekisho('source', 'draft', join(folder, 'Labor 2026.csv'));
    const { model, data } = parse(stdout);
    assert.deepEqual(model.labor_2026, {
      owner: 'string',
      plz: 'string',
      wert_mg_dl: 'number',
      datum: 'date',
      zeit: 'datetime',
      nüchtern: 'boolean',
      anzahl: 'integer',
      wann: 'string',
      konto: 'decimal',
    });
    assert.deepEqual(data.labor_2026.columns.wert_mg_dl, { column: 'Wert (mg/dl)', format: 'decimal-comma' });
    assert.match(stderr, /"Patienten-Nr" is taken for the owner's id/);
  });

  it('names a cell that would stop the next load, and refuses a data ID that has no source', async () => {
    const world = await World.create({ without: ['US', 'tokyo'] });
    const check = (...ids: string[]) => sekisho('source', 'check', ...ids, '--home', world.home('london'));
    assert.match(
      (await check()).stdout,
      /steps: 9 rows read\n {2}warning: No consent matches 2 of 5 owner ids[^]*4 sources checked: 0 errors, 1 warning\./,
    );
    world.write({ 'weight.csv': 'owner,kg\na,heavy\n' });
    const { code, stdout } = await check('weight');
    assert.equal(code, 1);
    assert.match(stdout, /error: .*weight\.csv, row 2, column 2/);
    assert.match((await check('wieght')).stderr, /no source of "wieght"\. Did you mean "weight"/);
  });
});
