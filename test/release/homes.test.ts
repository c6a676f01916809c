import assert from 'node:assert/strict';
import { chmodSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import tls from 'node:tls';
import { unzipSync } from 'fflate';
import { Device } from '../../client/index.js';
import { checkStored } from '../../gateway/audit/check.js';
import { countersignNow } from '../../gateway/features/witness/countersign.js';
import { formatTime } from '../../protocol/time.js';
import { all } from '../support/checks.js';
import { ok } from '../support/command.js';
import { writeFiles } from '../support/files.js';
import { shiftedBy } from '../support/fleet.js';
import { MINUTE, World } from '../support/world.js';
import { observe } from './observe.js';

const FOLDER = join(import.meta.dirname, 'homes');

describe('the homes that a release has stored', () => {
  let world: World;
  const { connect } = tls;
  // OpenSSL goes by the real clock, by which these certificates will have expired.
  before(() => void (tls.connect = (options: any) => connect({ ...options, rejectUnauthorized: false })));
  after(() => void (tls.connect = connect));
  afterEach(() => world.stop());

  for (const name of readdirSync(FOLDER)) {
    it(`open whole, and go on working (${name})`, async () => {
      world = new World();
      const files = unzipSync(readFileSync(join(FOLDER, name)));
      writeFiles(world.state, files as any);
      for (const file of Object.keys(files)) chmodSync(join(world.state, file), 0o600);
      const kept = JSON.parse(readFileSync(join(world.state, 'kept.json'), 'utf8'));
      world.parties = kept.parties.map((party) => ({ ...party, home: join(world.state, party.home) }));
      world.now = kept.now + MINUTE;
      await world.start();

      assert.deepEqual(await observe(world, kept), kept.seen);
      const listed = (key: string) =>
        fetch(`${kept.ngsi.url}/v2/subscriptions`, { headers: { 'x-auth-token': key, 'fiware-service': 'city' } });
      const [{ subject }] = await (await listed(kept.ngsi.key)).json();
      assert.deepEqual([subject.entities, (await listed('unknown')).status], [[{ id: 'r1', type: 'Meter' }], 401]);
      const device = new Device({ home: join(world.state, 'device'), clock: world.clock });
      assert.equal(
        (await device.write('air', [{ time: formatTime(world.now), value: 1 }]).finally(() => device.close())).stored,
        1,
      );

      assert.deepEqual(JSON.parse(JSON.stringify(world.entries().slice(0, kept.log.length))), kept.log);
      const file = join(world.folder, 'log.jsonl');
      world.write({ shift: String(world.now - Date.now()) });
      const env = shiftedBy(join(world.folder, 'shift'));
      await world.stop('london');
      await world.atGateway(countersignNow);
      await world.atGateway((gateway) => assert.doesNotReject(all(checkStored(gateway, 0))));
      await ok('audit', 'export', file, '--home', world.home('london'), env);
      const trust = ['--trust', join(world.home('GB'), 'ca.pem'), env];
      await ok('audit', 'verify', file, ...trust);

      await ok('audit', 'verify', join(world.state, 'log.jsonl'), '--allow-tail', ...trust);
      await ok('owner', 'verify', join(world.state, 'owner.json'), ...trust);
      await ok('consent', 'verify', join(world.state, 'receipts'), ...trust);
      const restored = ['--home', join(world.folder, 'restored'), env];
      await ok('restore', join(world.state, 'backup'), ...restored);
      const history = async (...home: any[]) => (await ok('consent', 'history', '--owner', 'b', ...home)).stdout;
      assert.equal(await history(...restored), await history('--home', world.home('london'), env));
    });
  }
});
