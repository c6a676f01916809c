import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { checkStored } from '../../gateway/audit/check.js';
import { exportLog } from '../../gateway/audit/export.js';
import { recordAction } from '../../gateway/audit/log.js';
import { countersignNow, prepareExport } from '../../gateway/features/witness/countersign.js';
import { all } from '../support/checks.js';
import { json, ok, sekisho } from '../support/command.js';
import { disclose } from '../support/disclosures.js';
import { useWorld } from '../support/world.js';

describe('an audit log in trouble', () => {
  const the = useWorld('each', { without: ['US', 'tokyo'] });
  const home = () => ['--home', the.world.home('london')];
  const file = () => join(the.world.folder, 'log.jsonl');
  const verify = (...more: string[]) =>
    sekisho('audit', 'verify', file(), '--trust', join(the.world.home('GB'), 'ca.pem'), ...more);
  const check = () => the.world.atGateway((gateway) => all(checkStored(gateway, 0)));
  const archive = () => ok('audit', 'archive', join(the.world.folder, 'old'), '--before', '2999-01-01', ...home());
  async function exportWithCheckpoint() {
    await ok('audit', 'export', file(), ...home());
    const latest = join(the.world.folder, 'latest.jws');
    writeFileSync(latest, (await ok('ca', 'checkpoint', 'london', '--home', the.world.home('GB'))).stdout);
    return ['--checkpoint', latest];
  }

  it('exports whole though the CA countersigns again meanwhile', async () => {
    await the.world.atGateway(async (gateway) => {
      const { size, witnessed } = await prepareExport(gateway);
      await recordAction(gateway, gateway.db, 'later');
      await countersignNow(gateway);
      writeFileSync(file(), (await all(exportLog(gateway, { start: 0, end: size }, { witnessed }))).join(''));
    });
    assert.equal((await verify()).code, 0);
  });

  it('shows entries that were deleted and called archived, and passes those that were archived', async () => {
    const { world } = the;
    await world.query('steps');
    world.sql('london', 'insert into archived_hashes select position, hashes from audit where position < 3');
    world.sql('london', 'delete from audit where position < 3');
    world.sql('london', "insert into facts values ('archived', '3')");
    await world.stop('london');
    await assert.rejects(check(), /Entries 0 to 2 were deleted: the log records no archiving/);
    const checkpoint = await exportWithCheckpoint();
    assert.match((await verify(...checkpoint)).stderr, /Entries 0 to 2 are cut off/);
    assert.equal((await verify(...checkpoint, '--part')).code, 0);
    await archive();
    await check();
    assert.equal((await verify(...(await exportWithCheckpoint()))).code, 0);
  });

  it('lets an owner be erased while its index is half made', async () => {
    await the.world.query('steps');
    await archive();
    the.world.sql('london', `update facts set value = '{"size":0,"mark":"x"}' where name = 'indexed'`);
    const { code, stderr } = await sekisho('owner', 'erase', 'a', '--confirm', ...home());
    assert.equal(code, 4);
    assert.match(stderr, /has been erased, but who received their data cannot be told now/);
    assert.deepEqual((await the.world.query('steps', { cache: false })).notes, ['row-c1', 'row-c2']);
  });

  it('still gives figures where a set of owners is lost, and refuses to make its index anew', async () => {
    const { world } = the;
    await world.stop('london');
    await world.atGateway((gateway) =>
      disclose(gateway, world.now, [{ owners: Array.from({ length: 40 }, (_, n) => `p${n}`) }]),
    );
    world.sql('london', 'delete from owner_sets');
    assert.equal((await json('usage', ...home()))[0].delivered, 40);
    const { code, stderr } = await sekisho('audit', 'reindex', ...home());
    assert.equal(code, 1);
    assert.match(stderr, /The index is left as it is.*set of owners/);
  });
});
