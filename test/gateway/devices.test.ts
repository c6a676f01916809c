import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { generate, parse } from 'coap-packet';
import { freePort } from '../../cli/federation/layout.js';
import { askForCapability, holding } from '../../client/devices/capabilities.js';
import { postOverCoap } from '../../client/devices/coap.js';
import { Device } from '../../client/devices/device.js';
import { CapabilityVerifier } from '../../client/devices/verifier.js';
import { Writer } from '../../client/devices/writer.js';
import { revokeDevice } from '../../gateway/features/devices/registry.js';
import { eraseOwner } from '../../gateway/features/owner-rights/erase.js';
import { readIdentity } from '../../home/identity.js';
import { TrustFolder } from '../../home/trust-folder.js';
import { writeBlock } from '../../protocol/devices/coap.js';
import { TokenKeys } from '../../protocol/messages/token-keys.js';
import { randomId, Suite } from '../../protocol/suites.js';
import { formatTime } from '../../protocol/time.js';
import { refused } from '../support/checks.js';
import { folderWith } from '../support/files.js';
import { needs } from '../support/needs.js';
import { onEachStore } from '../support/postgres.js';
import { enrolled, withSensors, WRITE } from '../support/sensors.js';
import { send } from '../support/wire.js';
import { HOUR, MINUTE, SECOND, useWorld } from '../support/world.js';

let coap = '';
const options = withSensors((london) => (london.coap = { url: coap }));

onEachStore('a device', () => {
  before(async () => void (coap = `coap://127.0.0.1:${await freePort()}`));
  const the = useWorld('all', options);
  const at = (secondsAgo = 0) => formatTime(the.world.now - secondsAgo * SECOND);
  const stored = async (id: string) =>
    (await the.world.query('air', { where: [`device=${id}`] })).rows.map(({ ppm }) => ppm);
  const sealed = (home: string, readings: object[], dataId = 'air') => {
    const writer = new Writer(home, the.world.clock);
    return writer.seal(dataId, readings).finally(() => writer.close());
  };
  afterEach(() => the.world.rules([WRITE]));

  it('enrols once with its code, and gets a certificate with the device role', async () => {
    const { id, code, home } = await enrolled(the.world, 'a');
    const { role, name, type } = readIdentity(home).certificate;
    assert.deepEqual([role, name, type], ['device', `${id}@london`, 'sensor']);
    await refused(Device.enrol(code, { home: join(folderWith(), 'thief') }), 'code-invalid');
    const elsewhere = code.replace(/#.{43}/, `#${'A'.repeat(43)}`);
    await refused(
      Device.enrol(elsewhere, { home: join(folderWith(), 'other') }),
      'certificate-untrusted',
      /code was not sent/,
    );
  });

  for (const over of ['HTTPS', 'CoAP']) {
    it(`stores a reading once however often it comes, in blocks too, over ${over}`, async () => {
      const device = await enrolled(the.world, 'a');
      const readings = Array.from({ length: 1500 }, (_, n) => ({ time: at(n), ppm: n }));
      const road = { coap: over === 'CoAP' };
      assert.deepEqual(await device.write('air', readings.slice(0, 2), road), { stored: 2, repeated: 0 });
      assert.deepEqual(await device.write('air', readings, road), { stored: 1498, repeated: 2 });
      assert.deepEqual(
        await stored(device.id),
        readings.map(({ ppm }) => ppm),
      );
      await refused(
        device.write('air', [{ time: at(), ppm: 'high' }], road),
        'input-invalid',
        /Reading 1: "ppm" takes a number/,
      );
      const entry = the.world.entries().findLast(({ kind }) => kind === 'write');
      assert.deepEqual([entry.door, entry.owners.length, entry.fields], [road.coap ? 'coap' : 'device', 1, ['ppm']]);
    });
  }

  it('cannot use its capability as a token for Get Data', async () => {
    const { world } = the;
    const { home } = await enrolled(world, 'a');
    const asker = {
      identity: readIdentity(home),
      trust: new TrustFolder(home),
      clock: world.clock,
      send: (body) => send(world, 'london', '/v1/capabilities', { body }),
    };
    const { capability, session } = await askForCapability(
      asker,
      { name: 'london', country: 'GB' },
      { rights: [{ action: 'write', resource: 'air' }] },
    );
    const body = Buffer.from(
      JSON.stringify({
        grant: capability.id,
        applicationType: 'sensor',
        applicationIp: '127.0.0.1',
        dataId: 'air',
        timestamp: at(),
        nonce: randomId(),
      }),
    );
    const mac = new TokenKeys(new Suite(session!.suite), Buffer.from(session!.secret, 'base64url')).mac(body);
    const { json } = await send(world, 'london', '/v1/data', { as: 'platform', body, headers: { 'sekisho-mac': mac } });
    assert.match(json.detail, /no token for Get Data/);
  });

  it('has nothing of a write stored where one reading does not fit', async () => {
    const device = await enrolled(the.world, 'a');
    const cases: [object, RegExp][] = [
      [{ time: at(), pmm: 1 }, /no field "pmm". Did you mean "ppm"/],
      [{ ppm: 1 }, /needs "time"/],
      [{ time: at(), owner: 'c' }, /fills in "owner"/],
      [{ time: at(-3600) }, /has not come yet/],
      [{ time: at(40 * 86_400) }, /older than what is kept/],
      [{ time: at(), note: 'a\0b' }, /"note" takes text/],
    ];
    for (const [bad, wording] of cases)
      await refused(device.write('air', [{ time: at(), ppm: 1 }, bad]), 'input-invalid', wording);
    assert.deepEqual(await stored(device.id), []);
  });

  it('is not acknowledged where the reading or its entry cannot be stored', async () => {
    const device = await enrolled(the.world, 'a');
    await device.write('air', [{ time: at(), ppm: 1 }]);
    for (const table of ['readings', 'audit']) {
      const mend = the.world.breakInserts('london', table);
      await refused(device.write('air', [{ time: at(), ppm: 2 }], { coap: true }), 'internal-error').finally(mend);
    }
    assert.deepEqual(await stored(device.id), [1]);
  });

  it("is read only as its owner's consent allows, and is erased with its owner", async () => {
    const { world } = the;
    const device = await enrolled(world, 'leaver');
    await device.write('air', [{ time: at(), ppm: 7 }]);
    assert.deepEqual(await stored(device.id), []);
    await world.consent('leaver', true, 'air');
    assert.deepEqual(await stored(device.id), [7]);
    await world.atGateway((gateway) => eraseOwner(gateway, 'leaver'));
    assert.deepEqual(world.sql('london', "select 1 from readings where owner = 'leaver'"), []);
    await refused(device.write('air', [{ time: at(), ppm: 8 }]), 'token-revoked');
  });

  it('is refused without a rule, for another resource, past a condition, and once it is revoked', async () => {
    const { world } = the;
    const device = await enrolled(world, 'a');
    await refused(device.write('roads', [{ time: at(), speed: 1 }]), 'policy-denied');
    await world.rules([]);
    await refused(device.write('air', [{ time: at(), ppm: 1 }]), 'policy-denied', /no rule allows it to write/);
    await world.rules([{ ...WRITE, data: 'air', where: 'ppm<100' }]);
    await device.write('air', [{ time: at(), ppm: 99 }]);
    await refused(
      device.write('air', [{ time: at(), ppm: 100 }], { coap: true }),
      'policy-denied',
      /fails the conditions/,
    );
    await world.atGateway((gateway) => revokeDevice(gateway, device.id));
    await refused(device.write('air', [{ time: at(), ppm: 2 }]), 'token-revoked');
    assert.deepEqual(await stored(device.id), [99]);
  });

  it('has a sealed write refused where it is replayed, altered, stale, or under a capability that has expired', async () => {
    const { world } = the;
    const { home, id } = await enrolled(world, 'a');
    const post = async (body) => (await send(world, 'london', '/v1/readings', { body })).code;
    const body = await sealed(home, [{ time: at(), ppm: 5, note: 'in the clear?' }]);
    assert.ok(!body.includes('in the clear'));
    assert.equal(await post(Buffer.concat([body.subarray(0, -1), Buffer.of(body.at(-1)! ^ 1)])), 'mac-invalid');
    assert.deepEqual([await post(body), await post(body)], [undefined, 'replay']);
    assert.equal((await postOverCoap(coap, body)).code, '4.00');

    const writer = new Writer(home, () => world.now - 5 * MINUTE);
    assert.equal(await post(await writer.seal('air', [{ time: at(600), ppm: 6 }])), 'timestamp-stale');
    writer.close();
    world.sql('london', `update grant_data set expires_at = ${world.now} where data_id = 'air'`);
    await world.consent('somebody', true, 'air');
    assert.equal(await post(await sealed(home, [{ time: at(), ppm: 6 }])), 'token-expired');
    assert.deepEqual(await stored(id), [5]);
  });

  it('gets the same acknowledgement for a datagram that is sent again, and a short refusal for a transfer past the limit', async () => {
    const { home, id } = await enrolled(the.world, 'a');
    const socket = createSocket('udp4');
    const exchange = async (packet) => {
      socket.send(
        generate({ code: 'POST', confirmable: true, token: Buffer.of(1), ...packet }),
        Number(new URL(coap).port),
        '127.0.0.1',
      );
      return parse((await once(socket, 'message'))[0]);
    };
    const path = { name: 'Uri-Path', value: Buffer.from('readings') };
    const block = (number: number) => [
      path,
      { name: 'Block1', value: writeBlock({ number, more: true, exponent: 6 }) },
    ];
    try {
      const packet = { messageId: 1, options: [path], payload: await sealed(home, [{ time: at(), ppm: 3 }]) };
      const [first, again] = [await exchange(packet), await exchange(packet)];
      assert.deepEqual([first.code, again], ['2.04', first]);
      assert.equal(
        (await exchange({ messageId: 2, options: block(1_000_000), payload: Buffer.alloc(1024) })).code,
        '4.08',
      );
      const codes: string[] = [];
      for (let n = 0; n < 65; n++)
        codes.push((await exchange({ messageId: 3 + n, options: block(n), payload: Buffer.alloc(1024) })).code);
      assert.deepEqual(codes.slice(-2), ['2.31', '4.13']);
    } finally {
      socket.close();
    }
    assert.deepEqual(await stored(id), [3]);
  });

  it("has a sealed write carried by libcoap's client, block by block", async function () {
    needs(this, 'libcoap');
    const { home, id } = await enrolled(the.world, 'c');
    const readings = Array.from({ length: 100 }, (_, n) => ({ time: at(n), ppm: n }));
    const file = join(folderWith({ sealed: await sealed(home, readings) }), 'sealed');
    await promisify(execFile)('coap-client-notls', [
      '-m',
      'post',
      '-b',
      '256',
      '-B',
      '10',
      '-f',
      file,
      '-o',
      `${file}.answer`,
      `${coap}/readings`,
    ]);
    assert.equal((await stored(id)).length, 100);
  });
});

describe('a capability at a device', () => {
  const the = useWorld('all', withSensors());
  const use = { action: 'read', resource: 'air' } as const;
  let device, verifier: CapabilityVerifier, held;
  const verify = (more = {}, proved: any = use) =>
    verifier.verify({
      ...use,
      capability: JSON.parse(JSON.stringify(held.capability)),
      proof: held.prove(proved),
      values: { ppm: 5 },
      ...more,
    });
  before(async () => {
    const { world } = the;
    device = await enrolled(world, 'a');
    await world.rules([{ name: 'Low values', data: 'air', allow: 'read', where: 'ppm<100' }]);
    verifier = new CapabilityVerifier({ home: device.home, clock: world.clock });
    held = await world.client().capability({ device: device.id, rights: [use] });
  });

  it("has the papers' fields, and its owner is told of it", () => {
    const capability = verify();
    assert.deepEqual(Object.keys(capability).sort(), ['ar', 'de', 'id', 'ii', 'is', 'na', 'nb', 'si', 'su']);
    assert.deepEqual(
      [capability.ar, capability.na - capability.nb],
      [[{ ac: 'read', re: 'air', co: ['ppm<100'] }], 3600],
    );
    assert.equal(
      the.world.disclosures().filter(({ door, owners }) => door === 'capability' && owners.length === 1).length,
      1,
    );
  });

  it('is not issued where the owner said No, nor for what no rule allows', async () => {
    const client = the.world.client();
    await refused(client.capability({ device: (await enrolled(the.world, 'b')).id, rights: [use] }), 'policy-denied');
    await refused(client.capability({ device: device.id, rights: [{ ...use, action: 'write' }] }), 'policy-denied');
  });

  it("is issued to a device only for its own owner's devices", async () => {
    await the.world.consent('a', true, 'air', 'sensor');
    const asked = { device: device.id, rights: [use] };
    assert.equal((await (await enrolled(the.world, 'a')).capability(asked)).capability.de, `${device.id}@london`);
    await refused((await enrolled(the.world, 'c')).capability(asked), 'policy-denied');
  });

  it('is refused to a thief without its key, and with any member changed', async () => {
    const thief = { identity: readIdentity(the.world.home('rival')), clock: the.world.clock };
    await refused(() => verify({ proof: holding(held.capability, thief).prove(use) }), 'signature-invalid');
    const su = thief.identity.certificate.publicKey.export({ type: 'spki', format: 'der' }).toString('base64url');
    for (const change of [{ su }, { na: held.capability.na + 1 }, { ar: [{ ac: 'read', re: 'air' }] }])
      await refused(
        () => verify({ capability: { ...held.capability, ...change } }),
        'signature-invalid',
        /capability is wrong/,
      );
  });

  it('is refused for another resource, action, body or device', async () => {
    for (const other of [{ resource: 'roads' }, { action: 'write' }]) {
      await refused(() => verify(other, { ...use, ...other }), 'capability-refused', /gives no right/);
      await refused(() => verify({}, { ...use, ...other }), 'signature-invalid', /another request/);
    }
    await refused(() => verify({ body: 'more' }), 'signature-invalid');
    const neighbour = new CapabilityVerifier({ home: (await enrolled(the.world, 'a')).home, clock: the.world.clock });
    await refused(
      () => neighbour.verify({ ...use, capability: held.capability, proof: held.prove(use) }),
      'capability-refused',
      /not for this device/,
    );
  });

  it('is refused where a condition fails, or cannot be told', async () => {
    for (const values of [{ ppm: 100 }, {}, { ppm: '10' }, { ppm: NaN }])
      await refused(() => verify({ values }), 'capability-refused', /only where ppm<100/);
  });

  it('is refused in a replay, also after a restart', async () => {
    const proof = held.prove(use);
    verify({ proof });
    await refused(() => verify({ proof }), 'replay');
    the.world.now += SECOND;
    verifier = new CapabilityVerifier({ home: device.home, clock: the.world.clock });
    await refused(() => verify({ proof }), 'timestamp-stale');
  });

  it('works with the gateway down, until it expires', async () => {
    await the.world.stop('london');
    assert.equal(verify().id, held.capability.id);
    the.world.now += HOUR;
    await refused(() => verify(), 'token-expired');
  });
});
