import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { append, logSize, readLog } from '../../gateway/audit/log.js';
import { commitTo } from '../../gateway/audit/owners/commitment.js';
import { write } from '../../runtime/database/database.js';
import { all } from '../support/checks.js';
import { json, ok, sekisho } from '../support/command.js';
import { disclose } from '../support/disclosures.js';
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

  it('have a list that is too long for a line once, in lines of its own, and the others in their lines', async function () {
    this.timeout(120_000);
    const { world } = the;
    const home = ['--home', world.home('london')];
    const trust = ['--trust', join(world.home('GB'), 'ca.pem')];
    const owners = Array.from({ length: 175_000 }, (_, n) => `o${n}`);
    const start = await world.atGateway(async (gateway) => {
      const size = await logSize(gateway.db);
      const some = { owners: owners.slice(0, 9000) };
      for (const one of [{ owners }, some, some, { owners }]) await disclose(gateway, world.now, [one]);
      return size;
    });
    const file = join(world.folder, 'log.jsonl');
    await ok('audit', 'export', file, ...home);
    await ok('audit', 'verify', file, ...trust);
    const lines = readFileSync(file, 'utf8').split('\n');
    const first = lines.findIndex((line) => line.startsWith(`{"entry":{"index":${start},`));
    const parsed = lines.slice(first, -2).map((line) => JSON.parse(line));
    assert.deepEqual(
      parsed.filter(({ entry }) => entry).map((line) => line.ownersFollow ?? line.ownersAs ?? line.owners.length),
      [true, 9000, 9000, start],
    );
    assert.equal(
      parsed.filter((line) => !line.entry && line.owners).flatMap((line) => line.owners).length,
      owners.length,
    );

    const again = lines.findIndex((line) => line.includes('"ownersAs"'));
    const second = lines.findIndex((line) => line.startsWith(`{"entry":{"index":${start + 2},`));
    for (const [index, changed] of [
      [start, lines.toSpliced(first + 1, 2, lines[first + 2], lines[first + 1])],
      [start, lines.toSpliced(first + 1, 1)],
      [start + 2, lines.with(second, lines[second].replace('"owners":["', '"owners":["x'))],
      [start + 3, lines.with(again, lines[again].replace(/"ownersAs":\d+/, `"ownersAs":${start + 1}`))],
    ] as const) {
      writeFileSync(file, changed.join('\n'));
      assert.match(
        (await sekisho('audit', 'verify', file, ...trust)).stderr,
        new RegExp(`The owners of entry ${index} were changed`),
      );
    }

    const usage = await json('usage', ...home);
    await ok('audit', 'archive', join(world.folder, 'archive'), '--before', '2999-01-01', ...home);
    await ok('audit', 'reindex', ...home);
    assert.deepEqual(await json('usage', ...home), usage);
  });
});
