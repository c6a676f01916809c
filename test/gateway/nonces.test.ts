import assert from 'node:assert/strict';
import { claimNonces, type NonceUse, sweepNonces, useOf } from '../../gateway/secrets/nonces.js';
import { write } from '../../runtime/database/database.js';
import { onEachStore } from '../support/postgres.js';
import { useWorld } from '../support/world.js';

onEachStore('the store of nonces', () => {
  const the = useWorld('each', { without: ['US', 'tokyo'] });

  it('forgets the old ones, and still takes none of them again, whatever the clock does', async () => {
    await the.world.stop('london');
    await the.world.atGateway(async ({ db }) => {
      const claim = (...uses: NonceUse[]) => write(db, (tx) => claimNonces(tx, uses));
      const uses = Array.from({ length: 200 }, (_, n) => useOf('lab', `nonce ${n}`, 1000 + n));
      assert.deepEqual(await claim(...uses, uses[0]), [...uses.map(() => true), false]);

      await sweepNonces(db, 1150);
      const kept = await db.selectFrom('nonces').select('sent_at').orderBy('sent_at').execute();
      assert.deepEqual(
        kept.map(({ sent_at }) => sent_at),
        uses.slice(150).map(({ sentAt }) => sentAt),
      );
      assert.ok(!(await claim(...uses)).includes(true));
      assert.deepEqual(await claim(useOf('lab', 'new', 1149)), [false]);
      assert.deepEqual(await claim(useOf('lab', 'new', 1149), useOf('lab', 'new', 1150)), [false, true]);
      assert.deepEqual(await claim(useOf('rival', 'new', 1150)), [true]);
    });
  });
});
