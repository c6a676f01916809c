import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { ok, sekisho } from '../support/command.js';
import { needs } from '../support/needs.js';
import { leaveToTestAll } from '../support/parts.js';
import { Postgres } from '../support/postgres.js';
import { holderOf } from '../support/wire.js';
import { useWorld } from '../support/world.js';

describe('database move', () => {
  leaveToTestAll();
  let postgres: Postgres;
  before(async function () {
    needs(this, 'PostgreSQL');
    postgres = await Postgres.shared();
  });
  const the = useWorld('each', { without: ['US'] });
  const move = (name: string, ...url: string[]) => sekisho('database', 'move', ...url, '--home', the.world.home(name));

  it('keeps rows, consent, grants, used nonces and the log, for each kind of party', async () => {
    const { world } = the;
    await world.consent('c', false);
    const { sign, post, page } = await holderOf(world);
    const used = sign();
    assert.equal((await post(used)).status, 200);
    await world.stop();
    const entries = world.entries();

    world.postgres = postgres;
    for (const name of ['london', 'platform', 'GB']) {
      const { code, stdout, stderr } = await move(name, (world.databases[name] = postgres.newSchema()));
      assert.equal(code, 0, stderr);
      assert.match(stdout, /^Moved [\d,]+ rows to PostgreSQL/);
      assert.ok(!existsSync(join(world.home(name), 'sekisho.db')));
    }
    assert.deepEqual(world.entries(), entries);
    await world.start();
    assert.deepEqual(
      (await page()).rows.map((row) => row[3]),
      ['row-a1', 'row-a2'],
    );
    assert.equal((await post(used)).code, 'replay');
    const file = join(world.folder, 'audit.jsonl');
    await ok('audit', 'export', file, '--home', world.home('london'));
    await ok('audit', 'verify', file, '--trust', join(world.home('GB'), 'ca.pem'));
  });

  it("refuses a running party, another party's schema, and a server that is not there; and loses nothing", async () => {
    const { world } = the;
    const refusal = async (url: string, exit: number, wording: RegExp) => {
      const { code, stderr } = await move('london', url);
      assert.equal(code, exit, stderr);
      assert.match(stderr, wording);
      assert.doesNotMatch(stderr, /hunter2/);
    };
    const taken = postgres.newSchema();
    await refusal(taken, 2, /in use\. Stop the party first/);
    await world.stop('london', 'tokyo');
    assert.equal((await move('tokyo', taken)).code, 0);
    await refusal(taken, 2, /belongs to the gateway tokyo \(JP\)/);
    await refusal('mysql://sekisho:hunter2@127.0.0.1/x', 2, /Give a URL such as postgres:/);
    await refusal(`postgres://sekisho:hunter2@127.0.0.1:${postgres.port}/absent`, 4, /"absent" does not exist/);
    await world.start('london');
    assert.equal((await world.query('steps')).rows.length, 4);
  });

  it('is asked for by a home that names PostgreSQL while its data is still in SQLite', async () => {
    const { world } = the;
    await world.stop('london');
    world.configure('london', { database: postgres.newSchema() });
    await assert.rejects(world.start('london'), /sekisho database move/);
    assert.equal((await move('london')).code, 0);
    await world.start('london');
    assert.equal((await world.query('steps')).rows.length, 4);
  });

  it('leaves a party whose backup restores without a server, and moves only into an empty database', async () => {
    const { world } = the;
    await world.stop('london');
    const url = postgres.newSchema();
    await move('london', url);
    await world.consent('c', false);
    const [file, copy] = [join(world.folder, 'backup'), join(world.folder, 'copy')];
    await ok('backup', file, '--home', world.home('london'));
    await ok('restore', file, '--home', copy);
    assert.ok(existsSync(join(copy, 'sekisho.db')));
    assert.match((await ok('consent', 'export', '--type', 'research', '--home', copy)).stdout, /^c,No,No/m);
    const { code, stderr } = await sekisho('database', 'move', url, '--home', copy);
    assert.deepEqual([code, stderr.trim()], [2, 'The database to copy into is not empty.']);
  });
});
