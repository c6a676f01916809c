import assert from 'node:assert/strict';
import { all, eventually } from '../../support/checks.js';
import { sekisho } from '../../support/command.js';
import { DATABASES } from '../../support/databases.js';
import { World } from '../../support/world.js';

describe('what a result says of its values', () => {
  let world: World;
  before(async () => {
    const database = await DATABASES.SQLite();
    await database.sql(`create table log (id integer primary key, owner, day, count, dose);
      insert into log (owner, day, count, dose) values
        ('a', '2026-01-01', 10, '-1.50'), ('a', 'soon', 'many', '12345678901234567890.25'), ('c', '2026-01-02', 'lots', '-1.5'), ('c', '2026-01-02', 20, '0.07'),
        ('b', 'never', 'none', 'x'), ('e', 'never', 'none', 'x');
      create table open (id integer primary key, owner);
      insert into open (owner) values ('stays'), ('"0042"'), ('0042' || char(8206)), (x'4dfc6c6c6572'), (null)`);
    world = await World.running({
      without: ['US', 'tokyo'],
      files: {
        'gb/expiry.csv': 'Rule,*\nr,JP 2h\n',
        'gb/privacy.csv': 'Rule,steps,*\nr,Privacy,Non-privacy\n',
        'jp/certify.csv': 'Application type,Country,Data IDs,Valid for\nresearch,GB,steps rain visits,90days\n',
      },
      edit({ model, gateways: { london }, applications }) {
        applications.lab.wants = { GB: ['steps', 'rain', 'visits'] };
        model.steps = { owner: 'string', day: 'date', count: 'integer', dose: 'decimal' };
        london.data.steps = { ...database.setting, table: 'log', key: 'id' };
        model.visits = { owner: 'string' };
        london.data.visits = { ...database.setting, table: 'open', key: 'id' };
        london.minimumOwners = 2;
      },
    });
  });
  afterEach(() => world.rules([]));
  after(() => world?.stop());
  const unreadable = async (options = {}) => (await world.query('steps', options)).sources[0].unreadable;
  const run = (...args: string[]) => sekisho(...args, '--home', world.home('lab'));

  it('counts what could not be read in the released rows and fields only, over all pages and from the cache too', async () => {
    assert.deepEqual(await unreadable({ pageSize: 1 }), { day: 1, count: 2 });
    assert.deepEqual(await unreadable({ pageSize: 1 }), { day: 1, count: 2 });
    assert.deepEqual(await unreadable({ fields: ['count'], where: ['owner=c'] }), { count: 1 });
    assert.equal(await unreadable({ limit: 1 }), undefined);
    await world.rules([{ name: 'no days', data: 'steps', hide: ['day'] }]);
    assert.deepEqual(await unreadable({ cache: false }), { count: 2 });
  });

  it('counts them behind statistics and in a subscription', async () => {
    const { groups, sources } = await world.client().analyse({ kind: 'stats', dataId: 'steps', field: 'count' });
    assert.deepEqual([groups[0].sum, sources[0].unreadable], [30, { count: 2 }]);
    for await (const delivery of world.client().subscribe('steps', { since: '2026-01-01T00:00:00Z' })) {
      assert.deepEqual([delivery.rows.length, delivery.unreadable], [3, { count: 1 }]);
      break;
    }
  });

  it('tells a caller that may have only statistics nothing of a withheld group', async () => {
    await world.rules([{ name: 'figures', data: 'steps', allow: 'aggregate' }]);
    const { groups, sources } = await world
      .client()
      .analyse({ kind: 'stats', dataId: 'steps', field: 'count', by: ['day'] });
    assert.deepEqual([groups, sources[0].withheld, sources[0].unreadable], [[], true, undefined]);
  });

  it('warns on the command line, and gives the time of a live read', async () => {
    const { stdout, stderr } = await run('query', 'steps', '--format', 'json', '--no-cache');
    const [source] = JSON.parse(stdout).sources;
    assert.deepEqual(
      [Date.parse(source.asOf), source.stale, source.unreadable],
      [world.now, false, { day: 1, count: 2 }],
    );
    assert.match(stderr, /london could not read 1 value of "day" and 2 values of "count"/);
  });

  it("keeps a decimal's digits and places, compares it as a number, and writes it to CSV as one", async () => {
    const doses = async (options) => (await world.query('steps', options)).rows.map(({ dose }) => dose);
    assert.deepEqual(await doses({ order: 'dose' }), ['-1.50', '-1.5', '0.07', '12345678901234567890.25']);
    assert.deepEqual(await doses({ where: ['dose=-1.500'] }), ['-1.50', '-1.5']);
    assert.deepEqual(await doses({ where: ['dose>12345678901234567890.24'] }), ['12345678901234567890.25']);
    assert.match((await run('query', 'steps', '--fields', 'dose', '--format', 'csv')).stdout, /^-1\.50,london/m);
  });

  it('sums, groups and coarsens decimals', async () => {
    const stats = (more) =>
      world.client().analyse({ kind: 'stats', dataId: 'steps', field: 'dose', where: ['dose<0'], ...more });
    assert.deepEqual(
      (await stats({ by: ['dose'] })).groups.map(({ dose, sum }) => [dose, sum]),
      [['-1.5', -3]],
    );
    await world.rules([{ name: 'rough', data: 'steps', coarsen: { dose: 0.2 } }]);
    const rows = await all(world.client().query('steps', { order: 'dose', cache: false }));
    assert.deepEqual(
      rows.map(({ dose }) => dose),
      ['-1.6', '-1.6', '0.0', '12345678901234567890.2'],
    );
  });

  it('withholds a row whose owner cannot be read, once anyone has been erased', async () => {
    const owners = async () => (await world.query('visits', { cache: false })).rows.map(({ owner }) => owner);
    assert.deepEqual(await owners(), ['stays', '0042', null, null, null]);
    await world.run('london', 'owner', 'erase', '0042', '--confirm');
    assert.deepEqual(await owners(), ['stays', null]);
  });

  it('says that a file is stale while its latest state cannot be loaded', async () => {
    const source = async () => (await world.query('rain', { cache: false })).sources[0];
    const before = await source();
    assert.equal(before.stale, false);
    world.write({ 'london-rain.csv': 'day,mm\n2026-01-01,wet\n' });
    await eventually(async () => assert.deepEqual(await source(), { ...before, stale: true }));
    assert.match(
      (await run('query', 'rain', '--no-cache')).stderr,
      /london could not load its latest data, and answered as of 20/,
    );
  });
});
