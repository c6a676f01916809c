// Makes the homes of a new format version: npx tsx test/release/make-homes.ts NUMBER. Those of a release are never made again.
// All their keys and data are generated here, and guard nothing.
import { copyFileSync, cpSync, createReadStream, mkdirSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { zipSync } from 'fflate';
import { lockFile } from '../../gateway/features/groups/lock-file.js';
import { eraseOwner } from '../../gateway/features/owner-rights/erase.js';
import { countersignNow } from '../../gateway/features/witness/countersign.js';
import { writePrivateFile } from '../../home/files.js';
import { issueCredential } from '../../privacy-ca/credentials.js';
import { revoke } from '../../privacy-ca/revocation.js';
import { sealFile } from '../../protocol/groups/files.js';
import { rulesFor, Stage } from '../endpoints/stage.js';
import { all, eventually, refused } from '../support/checks.js';
import { credential } from '../support/console.js';
import { readFiles, removeFolders } from '../support/files.js';
import { subscribed } from '../support/sensors.js';
import { type Kept, observe } from './observe.js';

const stage = new Stage();
await stage.open();
const { world } = stage;
const inState = (name: string) => join(world.state, name);

const subscription = {
  subject: { entities: [{ id: 'r1', type: 'Meter' }] },
  notification: { http: { url: stage.callbackUrl } },
};
await stage.door.call('POST /v2/subscriptions', subscription, { 'x-auth-token': stage.keys.panel });

// The homes must need nothing outside themselves.
const { data, ngsi } = world.federation.gateways.london;
for (const name of ['steps.csv', 'owners.csv'])
  copyFileSync(join(world.folder, name), join(world.home('london'), name));
world.configure('london', {
  data: { ...data, meters: undefined },
  owners: world.federation.gateways.london.owners,
  ngsi: { url: ngsi.url },
});
await world.restart('london');

await world.consent('a', false);
await world.consent('b', true, 'steps', 'analytics', { countries: ['JP'] });
await world.atGateway((gateway) => eraseOwner(gateway, 'd'));
await world.rules([
  ...rulesFor([{ data: 'steps', hideFrom: 'US' }]),
  { name: 'Nameless', data: 'air', pseudonymise: 'owner' },
]);
await stage.client('lab').delegate(['steps'], { to: 'firm', for: '1h', fields: ['id', 'value'] });
await world.atCa('JP', (ca) => revoke(ca, 'rival', 'application', 'keyCompromise'));
await eventually(() => refused(world.query('steps', {}, 'rival'), 'certificate-revoked'));
await world.run('london', 'card', 'issue', inState('card'), '--owner', 'b');
writePrivateFile(
  inState('wallet'),
  JSON.stringify(await world.atCa('JP', (ca) => issueCredential(ca, { over18: 'true' }))),
);
await world.atGateway(async (gateway) => {
  const { lock, key } = await lockFile(gateway, 'police', 'roads');
  writeFileSync(
    inState('locked'),
    Buffer.concat(
      await all(sealFile(createReadStream(join(world.folder, 'gb/cache.csv')), lock, key, gateway.identity())),
    ),
  );
});
const feed = await subscribed(world, 'air');
feed.stop();
await stage.writeReading('air', 'b');
const kept: Kept = {
  now: world.now,
  parties: world.parties.map((party) => ({ ...party, earlier: {}, home: relative(world.state, party.home) })),
  apiTokens: {
    london: await credential(world, 'london', 'token', 'token:clinic', ['policy', 'devices']),
    JP: await credential(world, 'JP', 'token', 'token:registry', ['certificates']),
  },
  cursor: feed.cursor,
};
const seen = await observe(world, kept);
await world.stop('london');
await world.atGateway(countersignNow);
await world.run('london', 'owner', 'export', 'b', '--output', inState('owner.json'));
await world.run('london', 'audit', 'export', inState('log.jsonl'));
const receipts = await world.run('london', 'consent', 'history', '--owner', 'b', '--format', 'receipts');
writeFileSync(inState('receipts'), receipts.stdout);
await world.run('london', 'backup', inState('backup'));
await stage.close();

cpSync(stage.devices.air.b.home, inState('device'), { recursive: true });
const extra = { ...kept, seen, log: world.entries(), ngsi: { url: stage.door.url, key: stage.keys.panel } };
writeFileSync(inState('kept.json'), JSON.stringify(extra));
mkdirSync(join(import.meta.dirname, 'homes'), { recursive: true });
writeFileSync(
  join(import.meta.dirname, `homes/${Number(process.argv[2])}.zip`),
  zipSync(Object.fromEntries(readFiles(world.state)), { level: 9 }),
  { flag: 'wx' },
);
removeFolders();
