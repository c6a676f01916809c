import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { askForCapability } from '../client/devices/capabilities.js';
import { readIdentity } from '../home/identity.js';
import { TrustFolder } from '../home/trust-folder.js';
import { sealWrite } from '../protocol/devices/writes.js';
import { TokenKeys } from '../protocol/messages/token-keys.js';
import { Suite } from '../protocol/suites.js';
import { Fleet } from '../test/support/fleet.js';
import { enrolled, withSensors } from '../test/support/sensors.js';
import { anchorsOf, send } from '../test/support/wire.js';
import { alternate, load, type Target } from './load.js';
import { type Figure, ratio } from './measure.js';

/** Sealed writes over HTTPS, each acknowledged once it is on disk: of one reading, and of a hundred. */
export default async function (): Promise<Figure[]> {
  const fleet = await Fleet.up(withSensors());
  fleet.configure('london', { rateLimit: 1e6 });
  await fleet.restart('london');
  const { child } = fleet.processes.london;
  child.stderr.removeAllListeners('data').resume();
  const { home } = await enrolled(fleet, 'a');
  const london = { name: 'london', country: 'GB' };
  const asker = {
    identity: readIdentity(home),
    trust: new TrustFolder(home),
    clock: Date.now,
    send: (body) => send(fleet, 'london', '/v1/capabilities', { body }),
  };
  const { capability, session } = await askForCapability(asker, london, {
    rights: [{ action: 'write', resource: 'air' }],
  });
  const keys = new TokenKeys(new Suite(session!.suite), Buffer.from(session!.secret, 'base64url'));
  let made = 0;
  const writing = (count: number): Target => ({
    url: fleet.party('london').url,
    tls: { ca: anchorsOf(fleet) },
    pids: [child.pid!],
    next() {
      const timestamp = new Date().toISOString();
      const readings = Array.from({ length: count }, () => ({ time: timestamp, ppm: made++ }));
      const body = sealWrite(capability.id, keys, { dataId: 'air', timestamp, nonce: randomUUID(), readings });
      return {
        bytes: Buffer.concat([
          Buffer.from(`POST /v1/readings HTTP/1.1\r\nhost: bench\r\ncontent-length: ${body.length}\r\n\r\n`),
          body,
        ]),
        check: (sealed) =>
          assert.deepEqual(JSON.parse(keys.openAnswer(body, sealed)!.toString()), { stored: count, repeated: 0 }),
      };
    },
  });
  const { one, hundred } = await alternate({ one: () => load(writing(1)), hundred: () => load(writing(100)) }).finally(
    () => fleet.stop(),
  );
  return [
    ratio(
      'readings a second: 100 in a write, against 1',
      hundred.map(({ rate }) => 100 * rate),
      one.map(({ rate }) => rate),
      {},
      '/s',
    ),
  ];
}
