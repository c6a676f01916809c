import assert from 'node:assert/strict';
import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { eventually } from '../../support/checks.js';
import { Fleet } from '../../support/fleet.js';
import { leaveToTestAll } from '../../support/parts.js';
import { onEachStore } from '../../support/postgres.js';

onEachStore('a file that never stops growing', () => {
  leaveToTestAll();
  it('passes init, and is served in whole rows, each once, across a kill -9', async () => {
    const fleet = await Fleet.up({ files: { 'steps.csv': 'owner,day,count,note\na,2026-01-01,0,whole\n' } });
    const append = (text: string) => appendFileSync(join(fleet.folder, 'steps.csv'), text);
    let written = 1;
    // Every write ends inside a quoted cell.
    const writeOne = () => append(`${written > 1 ? 'ole"\n' : ''}a,2026-01-01,${written++},"wh`);
    const writer = setInterval(writeOne, 5);
    const served = async () => {
      const { rows, sources } = await eventually(() => fleet.query('steps', { cache: false, pageSize: 100 }));
      assert.deepEqual(
        rows.map(({ count, note }) => [count, note]),
        rows.map((_, index) => [index, 'whole']),
        JSON.stringify(sources),
      );
      return rows.length;
    };
    const grows = async () => {
      const before = await served();
      for (let tries = 0; (await served()) <= before; tries++) {
        assert.ok(tries < 200, 'no more rows were loaded');
        await sleep(100);
      }
    };
    try {
      await grows();
      await fleet.init();
      await fleet.processes.london.stop('SIGKILL');
      await fleet.start('london');
      await grows();
      clearInterval(writer);
      append('ole"\n');
      await eventually(async () => assert.equal(await served(), written));
    } finally {
      clearInterval(writer);
      await fleet.stop();
    }
  });
});
