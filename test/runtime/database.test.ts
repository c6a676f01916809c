import assert from 'node:assert/strict';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate as turn } from 'node:timers/promises';
import { sql } from 'kysely';
import { openDatabase, statements, write } from '../../runtime/database/database.js';
import { refused } from '../support/checks.js';
import { folderWith } from '../support/files.js';

const OWNER = { role: 'gateway', name: 'london', country: 'GB' } as const;

describe('the database', () => {
  const first = statements('create table t (a integer)', 'insert into t values (1)');
  const second = statements('alter table t add column b integer default 2');
  const rowsWith = async (home: string, migrations) => {
    const db = await openDatabase<any>(home, OWNER, migrations);
    return db
      .selectFrom('t')
      .selectAll()
      .execute()
      .finally(() => db.destroy());
  };

  it('applies each numbered migration once, keeps the data, and is private', async () => {
    const home = folderWith();
    assert.deepEqual(await rowsWith(home, [first]), [{ a: 1 }]);
    assert.deepEqual(await rowsWith(home, [first, second]), [{ a: 1, b: 2 }]);
    assert.deepEqual(await rowsWith(home, [first, second]), [{ a: 1, b: 2 }]);
    assert.equal(statSync(join(home, 'sekisho.db')).mode & 0o777, 0o600);
  });

  it('is left as it was by a migration that fails halfway', async () => {
    const home = folderWith();
    await rowsWith(home, [first]);
    await refused(rowsWith(home, [first, statements('delete from t', 'nonsense')]), 'input-invalid', /syntax error/);
    assert.deepEqual(await rowsWith(home, [first]), [{ a: 1 }]);
  });

  it('is refused where a later version wrote it, or it is no database', async () => {
    const home = folderWith();
    await rowsWith(home, [first, second]);
    await refused(rowsWith(home, [first]), 'input-invalid', /format 2.*up to 1/);
    await refused(
      rowsWith(folderWith({ 'sekisho.db': 'x'.repeat(4096) }), [first]),
      'input-invalid',
      /sekisho\.db.*not a database/,
    );
  });

  it('lets a second writer wait for the first without blocking the process', async () => {
    const home = folderWith();
    const [one, other] = [await openDatabase<any>(home, OWNER, [first]), await openDatabase<any>(home, OWNER, [first])];
    let waiting;
    await write(one, async (tx) => {
      waiting = write(other, (tx) => sql`update t set a = a * 10`.execute(tx));
      await turn();
      await sql`update t set a = a + 1`.execute(tx);
    });
    await waiting;
    await Promise.all([one.destroy(), other.destroy()]);
    assert.deepEqual(await rowsWith(home, [first]), [{ a: 20 }]);
  });
});
