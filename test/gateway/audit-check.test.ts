import assert from 'node:assert/strict';
import { pino } from 'pino';
import { archiveLog } from '../../gateway/audit/archive/move.js';
import { checkStored } from '../../gateway/audit/check.js';
import { appendAll, logSize } from '../../gateway/audit/log.js';
import { readFact } from '../../gateway/database/facts.js';
import { asOverseen } from '../../gateway/endpoints/console/oversight.js';
import { countersignNow } from '../../gateway/features/witness/countersign.js';
import { LogChecker } from '../../gateway/features/witness/keep-checked.js';
import { leafHash } from '../../protocol/merkle.js';
import { write } from '../../runtime/database/database.js';
import { all, eventually } from '../support/checks.js';
import { ok, sekisho } from '../support/command.js';
import { disclose } from '../support/disclosures.js';
import { folderWith } from '../support/files.js';
import { onEachStore } from '../support/postgres.js';
import { DAY, useWorld } from '../support/world.js';

const MANY = Array.from({ length: 40 }, (_, n) => `owner-${n}`);
const log = pino({ enabled: false });

onEachStore('the check of stored entries', () => {
  const the = useWorld('each', { without: ['US', 'tokyo'] });
  /** The indexes of a disclosure that lists its owners, and of one that names a set. */
  let [listed, ofSet] = [0, 0];
  const head = () => the.world.atGateway((gateway) => asOverseen(gateway).ask('head', { provedAt: 1 }));

  beforeEach(async () => {
    const { world } = the;
    await world.query('steps', { cache: false });
    await world.atGateway(async (gateway) => {
      await disclose(gateway, world.now, [{ owners: ['a', 'c'] }, { owners: MANY }, { owners: MANY }]);
      await countersignNow(gateway);
    });
    [listed, ofSet] = world
      .disclosures()
      .slice(-3)
      .map(({ index }) => index);
  });

  it('finds a changed entry in a running gateway, and says so until it is put back', async () => {
    const { world } = the;
    const status = () => sekisho('audit', 'status', '--home', world.home('london'));
    await eventually(async () => assert.equal((await head()).check?.entries, ofSet + 2));
    assert.match((await status()).stdout, /checked \d+ entries by .*, and found no fault/);

    world.sql('london', `update audit set entry = replace(entry, '"JP"', '"XX"') where position = ${listed}`);
    await eventually(() => assert.equal(world.entries().at(-1).action, 'log-altered'));
    assert.equal((await head()).check?.fault?.index, listed);
    const { code, stderr } = await status();
    assert.deepEqual([code, stderr.includes(`Entry ${listed} was changed`)], [1, true]);
    assert.deepEqual(
      world.logs.london.filter(({ msg }) => msg === 'the audit log was altered').map(({ index }) => index),
      [listed],
    );

    world.sql('london', `update audit set entry = replace(entry, '"XX"', '"JP"') where position = ${listed}`);
    await eventually(async () => assert.equal((await head()).check?.fault, undefined));
    await ok('audit', 'status', '--home', world.home('london'));
  });

  it('tells the regulator of a deleted entry without which the log has no proof', async () => {
    the.world.sql('london', 'delete from audit where position = 1');
    await eventually(async () =>
      assert.deepEqual((await head()).check?.fault, { index: 1, reason: 'Entry 1 was deleted.' }),
    );
  });

  it('names each kind of change', async () => {
    const { world } = the;
    await world.stop('london');
    await world.atGateway(async (gateway) => {
      const { db } = gateway;
      const tables = ['audit', 'owner_sets', 'countersignatures'] as const;
      const held = await Promise.all(tables.map((table) => db.selectFrom(table).selectAll().execute()));
      const finds = async (index: number, message: RegExp, change: () => unknown) => {
        await change();
        await assert.rejects(all(checkStored(gateway, 0)), { index, message });
        for (const [at, table] of tables.entries()) {
          await db.deleteFrom(table).execute();
          await db.insertInto(table).values(held[at]).execute();
        }
      };
      const sql = (text: string) => () => world.sql('london', text);
      const last = ofSet + 1;
      await finds(listed, /deleted/, sql(`delete from audit where position = ${listed}`));
      await finds(last, /deleted, with any after it/, sql(`delete from audit where position = ${last}`));
      await finds(listed, /owners/, sql(`update audit set owners = substr(owners, 24) where position = ${listed}`));
      await finds(listed, /owners/, sql(`update audit set owners = null where position = ${listed}`));
      await finds(listed, /time and kind/, sql(`update audit set kind = 'admin' where position = ${listed}`));
      await finds(ofSet, /set of owners .* is missing/, sql('delete from owner_sets'));
      await finds(ofSet, /cannot be read/, () =>
        db
          .updateTable('owner_sets')
          .set({ members: Buffer.of(255, 1) })
          .execute(),
      );
      await finds(0, /countersignature .* was changed/, sql("update countersignatures set signed = signed || 'A'"));
      await finds(2, /from 2 to 3, or its hash/, () => {
        const entry = `${(held[0][2] as any).entry} `;
        return db
          .updateTable('audit')
          .set({ entry, hashes: leafHash(entry) })
          .where('position', '=', 2)
          .execute();
      });
      const goodUpTo = Math.max(0, ...held[2].map(({ size }: any) => (size <= last ? size : 0)));
      await finds(goodUpTo, /was rewritten: the log does not match what the CA countersigned/, async () => {
        await db.deleteFrom('audit').where('position', '=', last).execute();
        await write(db, (tx) => appendAll(tx, [{ event: { kind: 'admin', by: 'x', action: 'other' } }], world.now));
      });
      assert.equal((await all(checkStored(gateway, 0))).at(-1), last + 1);
    });
  });

  it('goes on where it stopped, also across an archiving, and still checks what stays of archived entries', async () => {
    const { world } = the;
    await world.stop('london');
    world.sql('london', "delete from facts where name in ('checked', 'checking')");
    await world.atGateway(async (gateway) => {
      const { db } = gateway;
      const steps = async (count: number) => {
        const checker = new LogChecker({ ...gateway, log });
        for (let step = 0; step < count; step++) await checker.work(0);
        await checker.storePlace();
        return checker;
      };
      await steps(3);
      const checker = await steps(2);
      assert.deepEqual([await readFact(db, 'checking'), await readFact(db, 'checked')], [5, undefined]);

      // The set that it is about to read goes, since no page is kept any more.
      await archiveLog(gateway, folderWith(), Infinity);
      await archiveLog({ ...gateway, clock: () => world.now + 40 * DAY }, folderWith(), 0);
      await checker.work(Infinity);
      assert.deepEqual(await readFact(db, 'checked'), { at: (await head()).check!.at, entries: await logSize(db) });
      assert.equal((await head()).archived, ofSet + 2);
      world.sql('london', 'delete from archived_hashes where position = 4');
      await checker.work(Infinity);
      assert.equal((await readFact(db, 'checked'))?.fault?.index, 4);
    });
  });
});
