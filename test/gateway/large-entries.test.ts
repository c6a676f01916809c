import assert from 'node:assert/strict';
import { join } from 'node:path';
import { append, logSize, readLog } from '../../gateway/audit/log.js';
import { commitTo } from '../../gateway/audit/owners/commitment.js';
import { write } from '../../runtime/database/database.js';
import { all } from '../support/checks.js';
import { ok } from '../support/command.js';
import { onEachStore } from '../support/postgres.js';
import { useWorld } from '../support/world.js';

onEachStore('entries with very many owners', () => {
  const the = useWorld('all');

  it('are read a few at a time, and export and verify', async () => {
    const { world } = the;
    // Few and long, since only their bytes matter here: 5 MB in each entry.
    const pseudonyms = Array.from({ length: 5000 }, (_, n) => String(n).padStart(1000, '0'));
    const batches = await world.atGateway(async ({ db }) => {
      const start = await logSize(db);
      const event = { kind: 'admin' as const, by: 'test', action: 'filler', owners: commitTo(pseudonyms) };
      await write(db, async (tx) => {
        for (let count = 0; count < 5; count++) await append(tx, event, world.now, pseudonyms);
      });
      const read = await all(readLog(db, { start, end: start + 5 }));
      return read.map((batch) => batch.map(({ position }) => position - start));
    });
    assert.deepEqual(batches, [[0, 1], [2, 3], [4]]);

    const file = join(world.folder, 'log.jsonl');
    await world.run('london', 'audit', 'export', file);
    await ok('audit', 'verify', file, '--trust', join(world.home('GB'), 'ca.pem'));
  });
});
