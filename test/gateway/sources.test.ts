import assert from 'node:assert/strict';
import { appendFileSync, chmodSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { eventually, refused } from '../support/checks.js';
import { writeFiles } from '../support/files.js';
import { hurrying } from '../support/pace.js';
import { subscribed } from '../support/sensors.js';
import { holderOf } from '../support/wire.js';
import { CONSENTED_NOTES, MINUTE, World } from '../support/world.js';

describe("a gateway's files", () => {
  let world: World;
  afterEach(() => world.stop());
  const steps = (...rows: string[]) => ({ 'steps.csv': ['owner,day,count,note', ...rows].join('\n') });
  const notesBecome = (expected: string[], options = {}) =>
    eventually(async () => assert.deepEqual((await world.query('steps', options)).notes, expected));

  it('are mapped to every type of the model, by header or position', async () => {
    world = await World.running({
      files: { 'london-rain.csv': 'junk\n"x",007,-3,1.5e3,TRUE,2016/4/12,1460453400.5\nx,,,,,,\n' },
      edit(federation) {
        federation.model.rain = {
          text: 'string',
          whole: 'integer',
          real: 'number',
          flag: 'boolean',
          day: 'date',
          time: 'datetime',
        };
        const columns = { text: 2, whole: 3, real: 4, flag: 5, day: 6, time: { column: 7, format: 'unix' } };
        federation.gateways.london.data.rain = { file: 'london-rain.csv', skip: 1, columns };
        delete federation.gateways.tokyo;
      },
    });
    const origin = { _gateway: 'london', _country: 'GB' };
    assert.deepEqual((await world.query('rain')).rows, [
      {
        text: '007',
        whole: -3,
        real: 1500,
        flag: true,
        day: '2016-04-12',
        time: '2016-04-12T09:30:00.500Z',
        ...origin,
      },
      { text: null, whole: null, real: null, flag: null, day: null, time: null, ...origin },
    ]);
    assert.equal((await world.query('rain', { where: ['flag=true', 'time>2016-04-12T09:30:00Z'] })).rows.length, 1);
  });

  it('are loaded again when they change, which ends their cached pages', async () => {
    world = await World.running();
    await notesBecome(CONSENTED_NOTES);
    await notesBecome(['row-c1', 'row-c2'], { owners: ['age>40'] });
    world.write({ 'owners.csv': 'id,age\na,41\n' });
    await notesBecome(['row-a1', 'row-a2'], { owners: ['age>40'] });
    world.write(steps('a,2026-02-01,1,new'));
    await notesBecome(['new']);
  });

  it('may be a pattern, whose every match init checks', async () => {
    world = await World.running({
      files: { 'steps/2.csv': 'owner,day,count,note\na,2026-02-01,1,second\n', 'steps/~$2.csv': 'a lock' },
      edit: (federation) => (federation.gateways.london.data.steps.file = 'steps/*.csv'),
    });
    await notesBecome(['second']);
    world.write({ 'steps/1.csv': 'note,owner,day,count\nfirst,a,2026-01-01,1\nwithheld,b,2026-01-01,1\n' });
    await notesBecome(['first', 'second']);
    await refused(world.init({ 'steps/3.csv': 'x\n', 'steps/4.csv': 'y\n' }), 'input-invalid', /3\.csv[^]*4\.csv/);
    world.federation.gateways.london.data.steps.file = 'steps/*.xlsx';
    await refused(world.init(), 'input-invalid', /none matches/);
  });

  it('give appended rows to new queries and once to a subscription, but not to a query under way', async () => {
    world = await World.running();
    const { page } = await holderOf(world);
    const cursor = (await page({ query: { pageSize: 1 } })).next;
    const stream = await subscribed(world, 'steps', { since: '2026-01-02' });
    await notesBecome(CONSENTED_NOTES);
    appendFileSync(join(world.folder, 'steps.csv'), 'c,2026-01-02,1,appended\n');
    await notesBecome([...CONSENTED_NOTES, 'appended']);
    assert.deepEqual(
      (await page({ query: { cursor } })).rows.map((row) => row[3]),
      CONSENTED_NOTES.slice(1),
    );
    assert.deepEqual(
      [...stream.first, ...(await hurrying(stream.next))].map(({ note }) => note),
      ['row-a2', 'row-c2', 'appended'],
    );
  });

  it('are not loaded again by a restart', async () => {
    world = await World.running();
    const loads = world.sql('london', 'select * from loads');
    await world.restart('london');
    assert.deepEqual(world.sql('london', 'select * from loads'), loads);
  });

  it('stay as last loaded when one goes bad, and the log has the place but not the text', async () => {
    world = await World.running();
    world.write(steps('a,2026-02-01,1,fine', 'a,2026-02-02,secret-diagnosis,x'));
    const warning = await eventually(
      () => world.logs.london.find(({ msg }) => msg === 'loading steps failed') ?? assert.fail(),
    );
    assert.match(warning.reason, /steps\.csv, row 3, column 3 \(count\): This is not a whole number/);
    assert.doesNotMatch(JSON.stringify(world.logs), /secret-diagnosis/);
    await world.restart('london');
    await notesBecome(CONSENTED_NOTES, { cache: false });
    world.write(steps('a,2026-02-01,1,mended'));
    await notesBecome(['mended']);
  });

  it('stop the start where one was never loaded and cannot be', async () => {
    world = await World.create();
    rmSync(join(world.folder, 'weight.csv'));
    world.write({ 'owners.csv': 'id,age\na,1\na,2\n' });
    await refused(
      world.start('london'),
      'input-invalid',
      /weight\.csv: There is no such file.*\n.*owners\.csv, row 3, column 1 \(id\): "a": This owner is listed twice/,
    );
  });

  it('let a query finish on the version that it began with, and refuse its cursor once that is gone', async () => {
    world = await World.running();
    const { page } = await holderOf(world);
    const cursor = (await page({ query: { pageSize: 1 } })).next;
    world.write(steps('a,2026-02-01,1,new'));
    await notesBecome(['new']);
    assert.deepEqual(
      (await page({ query: { cursor } })).rows.map((row) => row[3]),
      CONSENTED_NOTES.slice(1),
    );
    world.now += 6 * MINUTE;
    await world.restart('london');
    await refused(page({ query: { cursor } }), 'cursor-stale');
  });

  it('give every row across pages that end early for their size, and across many owners', async () => {
    const owners = Array.from({ length: 150 }, (_, index) => `o${String(index).padStart(3, '0')}`);
    world = await World.running({
      files: {
        ...steps(
          ...owners.flatMap((owner) => [1, 2].map((count) => `${owner},2026-01-01,${count},${'x'.repeat(6000)}`)),
        ),
        'london/research/consent.csv': [
          'Owner,steps',
          ...owners.map((owner, index) => `${owner},${index % 5 ? 'Yes' : 'No'}`),
        ].join('\n'),
      },
    });
    const first = await (await holderOf(world)).page();
    assert.ok(first.rows.length < 240 && first.next !== null);
    const expected = owners.filter((_, index) => index % 5).flatMap((owner) => [`${owner} 1`, `${owner} 2`]);
    for (const pageSize of [7, 1000]) {
      assert.deepEqual(
        (await world.query('steps', { pageSize })).rows.map(({ owner, count }) => `${owner} ${count}`),
        expected,
      );
    }
  });

  it('fail a page that takes too long, rather than cut it short', async () => {
    world = await World.create();
    let racing = false;
    world.clock = () => (world.now += racing ? 11_000 : 0);
    world.configure('london', { timestampWindow: '10min' });
    await world.start();
    const { page } = await holderOf(world);
    racing = true;
    await refused(page(), 'query-timeout');
  });

  it('are not served under a storage key that is wrong or that others can read', async () => {
    world = await World.running();
    await world.stop('london');
    writeFiles(world.home('london'), { 'storage.key': '0'.repeat(64) });
    await assert.rejects(world.start('london'), /storage\.key is not the key/);
    chmodSync(join(world.home('london'), 'storage.key'), 0o644);
    await refused(world.start('london'), 'input-invalid', /chmod 600/);
  });
});
