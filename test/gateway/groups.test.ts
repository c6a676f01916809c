import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { stringify } from 'yaml';
import { Keyring } from '../../client/groups/keyring.js';
import { openSession } from '../../client/session.js';
import { parsePeriod } from '../../formats/cells/periods.js';
import { TrustFolder } from '../../home/trust-folder.js';
import { decapsulate } from '../../pairings/fame.js';
import { grantAttributes, removeMember } from '../../privacy-ca/groups/members.js';
import { revoke } from '../../privacy-ca/revocation.js';
import { rotateAuthority } from '../../privacy-ca/rotation.js';
import { groupMessage } from '../../protocol/groups/messages.js';
import { formatGroupPolicy, leavesOf } from '../../protocol/groups/policy.js';
import { formatTime } from '../../protocol/time.js';
import { eventually, refused } from '../support/checks.js';
import { sekisho } from '../support/command.js';
import { folderWith } from '../support/files.js';
import { onEachStore } from '../support/postgres.js';
import { enrolled, subscribed, withSensors, WRITE } from '../support/sensors.js';
import { send } from '../support/wire.js';
import { HOUR, MINUTE, useWorld, type World } from '../support/world.js';

const SHARE = { name: 'Share', data: ['roads', 'air'], share: '(city-hall and traffic) or police' };
const options = withSensors(
  (london) =>
    (london.streams = {
      roads: { data: 'roads' },
      homes: { data: 'air' },
      means: { data: 'air', window: '1min', field: 'ppm' },
    }),
  { 'london/rules.yaml': stringify([WRITE, SHARE]) },
);
const grant = (world: World, name: string, ...attributes: string[]) =>
  world.atCa('GB', (ca) => grantAttributes(ca, { name }, attributes));

/** The gateway has begun to publish a stream for so many audiences. */
const published = (world: World, stream: string, audiences: number) =>
  eventually(() =>
    assert.equal(
      world.sql('london', `select 1 from group_places where stream = '${stream}' and place is not null`).length,
      audiences,
    ),
  );

onEachStore("a group's stream", () => {
  const the = useWorld('each', options);
  const messages = (stream = 'roads') => [
    ...new Set<string>(
      the.world
        .sql('london', `select message from group_messages where stream = '${stream}' order by sequence`)
        .map(({ message }) => message),
    ),
  ];
  const speeds = (rows) => rows.map(({ speed }) => speed);

  it('is encrypted once for all whose attributes fit, at home and abroad; and a revoked member reads nothing new', async () => {
    const { world } = the;
    const loop = await enrolled(world, 'city', 'loop');
    const write = (speed: number) => loop.write('roads', [{ time: formatTime(world.now), road: 'Whitehall', speed }]);
    await refused(subscribed(world, 'roads', { group: true }), 'attributes-short', /granted lab \(JP\) no attribute/);
    await refused(subscribed(world, 'raods', { group: true }), 'data-not-offered');
    await grant(world, 'lab', 'City-Hall', 'traffic');
    await grant(world, 'council', 'police');
    await grant(world, 'rival', 'traffic');
    await published(world, 'roads', 2);
    const [lab, council, rival] = await Promise.all(
      ['lab', 'council', 'rival'].map((name) => subscribed(world, 'roads', { group: true }, name)),
    );
    await write(1);
    assert.deepEqual([speeds(await lab.next()), speeds(await council.next())], [[1], [1]]);
    const nothing = rival.next();
    await eventually(() => assert.equal(rival.troubles[0]?.code, 'attributes-short')).finally(rival.stop);
    assert.equal(await nothing, undefined);
    assert.equal(messages().length, 1);
    assert.ok(!Buffer.from(groupMessage.unverifiedClaims(messages()[0]).page, 'base64url').includes('Whitehall'));

    const kept = await new Keyring().fetch(openSession(world.home('lab'), world.clock), 'GB');
    await world.atCa('JP', (ca) => revoke(ca, 'lab', 'application', 'keyCompromise'));
    await eventually(async () => assert.notEqual((await send(world, 'GB', '/v1/groups')).json.epoch, kept.epoch));
    await world.restart('london');
    await write(2);
    assert.deepEqual(speeds(await council.next()), [2]);
    const opened = messages()
      .map((jws) => groupMessage.unverifiedClaims(jws))
      .map(({ policy, capsule }) => Boolean(decapsulate(kept.key, policy, capsule)));
    assert.deepEqual(opened, [true, false]);
    await refused(new Keyring().fetch(openSession(world.home('lab'), world.clock), 'GB'), 'certificate-revoked');

    await world.atCa('GB', (ca) => removeMember(ca, { name: 'council' }));
    await grant(world, 'rival', 'police');
    await write(3);
    const resumed = await subscribed(world, 'roads', { group: true, cursor: council.cursor }, 'rival');
    assert.deepEqual(speeds(await resumed.next()), [3]);
    await refused(subscribed(world, 'roads', { group: true }, 'council'), 'attributes-short');
  });

  it('carries privacy data only as aggregates over enough consenting owners, and only where the tables allow', async () => {
    const { world } = the;
    const devices = [await enrolled(world, 'a'), await enrolled(world, 'b'), await enrolled(world, 'c')];
    for (const name of ['lab', 'ads']) await grant(world, name, 'police');
    await published(world, 'means', 1);
    const lab = await subscribed(world, 'means', { group: true });
    await refused(subscribed(world, 'means', { group: true }, 'ads'), 'policy-denied');
    for (const [index, device] of devices.entries())
      await device.write('air', [{ time: formatTime(world.now), ppm: 10 ** index }]);
    world.now += 2 * MINUTE;
    assert.deepEqual(
      (await lab.next()).map(({ count, sum }) => [count, sum]),
      [[2, 101]],
    );
    assert.match(
      formatGroupPolicy(groupMessage.unverifiedClaims(messages('means')[0]).policy),
      /police\) and @for:JP\/research and @epoch:\d+ and @data:air$/,
    );
    assert.deepEqual(messages('homes'), []);
    assert.ok(
      world
        .entries()
        .some(({ application, reason }) => application === 'group/homes' && /only aggregates/.test(reason)),
    );
    assert.deepEqual(
      world.disclosures().map(({ application, owners }) => [application, owners.length]),
      [['group/means', 2]],
    );
  });

  it("is not stopped by another application's quota, and hands out no stored message once its rule has gone", async () => {
    const { world } = the;
    const loop = await enrolled(world, 'city', 'loop');
    await world.rules([
      WRITE,
      SHARE,
      { name: 'Few', for: { application: 'rival' }, data: '*', quota: { requests: 1, per: '1day' } },
    ]);
    await grant(world, 'lab', 'police');
    await published(world, 'roads', 1);
    const lab = await subscribed(world, 'roads', { group: true });
    const { cursor } = lab;
    for (const speed of [1, 2]) {
      await loop.write('roads', [{ time: formatTime(world.now), speed }]);
      assert.deepEqual(speeds(await lab.next()), [speed]);
    }
    await world.rules([WRITE]);
    await world.restart('platform');
    await refused((await subscribed(world, 'roads', { group: true, cursor })).next(), 'cursor-stale');
  });

  it("takes its policy from the rule for the time of day, and any named application's restrictions", async () => {
    const { world } = the;
    const loop = await enrolled(world, 'city', 'loop');
    const clock = (ms: number) => formatTime(world.now + ms).slice(11, 16);
    const during = (from: number, to: number) => ({ time: { zone: 'UTC', from: clock(from), to: clock(to) } });
    await world.rules([
      WRITE,
      { name: 'Only the council', for: { application: 'council' }, data: 'roads', allow: 'read' },
      { name: 'Not to rival', for: { application: 'rival' }, data: 'roads', hide: 'road' },
      { ...SHARE, name: 'Now', share: 'day', when: during(-HOUR, HOUR) },
      { ...SHARE, name: 'Later', share: 'night', when: during(HOUR, -HOUR) },
    ]);
    await grant(world, 'lab', 'day');
    await published(world, 'roads', 1);
    const lab = await subscribed(world, 'roads', { group: true });
    const { cursor } = lab;
    await loop.write('roads', [{ time: formatTime(world.now), road: 'Whitehall', speed: 1 }]);
    assert.deepEqual(Object.keys((await lab.next())[0]), ['time', 'speed', '_gateway', '_country']);

    world.now += 3 * HOUR;
    await loop.write('roads', [{ time: formatTime(world.now), speed: 2 }]);
    await eventually(() =>
      assert.deepEqual(
        messages().map((jws) => leavesOf(groupMessage.unverifiedClaims(jws).policy)[0]),
        ['day', 'night'],
      ),
    );
    // The platform would share its last answer for half a second.
    await world.restart('platform');
    // The tables give Japan two hours.
    await refused((await subscribed(world, 'roads', { group: true, cursor })).next(), 'cursor-stale');
  });
});

describe("a group's file", () => {
  const the = useWorld('all', options);
  const contents = randomBytes(200_000);
  const encrypted = async (policy: string, ...more: string[]) => {
    const folder = folderWith({ plain: contents });
    await the.world.run(
      'london',
      'group',
      'encrypt',
      join(folder, 'plain'),
      join(folder, 'locked'),
      '--policy',
      policy,
      ...more,
    );
    return join(folder, 'locked');
  };
  const opened = async (file: string, application: string) => {
    const output = join(folderWith(), 'out');
    const { code } = await sekisho('group', 'decrypt', file, output, '--home', the.world.home(application));
    assert.deepEqual(readdirSync(dirname(output)), code === 0 ? ['out'] : []);
    return code === 0 ? readFileSync(output).equals(contents) : code;
  };

  it('opens for members whose attributes fit, also after a new epoch and a new key of the CA', async () => {
    const { world } = the;
    const file = await encrypted('a and b');
    await world.run('GB', 'group', 'key', 'lab', '--attributes', 'a');
    assert.deepEqual([await opened(file, 'lab'), await opened(file, 'rival')], [3, 3]);
    await world.run('GB', 'group', 'key', 'lab', '--attributes', 'a,b');
    assert.equal(await opened(file, 'lab'), true);

    await world.run('GB', 'group', 'key', 'lab', '--revoke');
    assert.equal(await opened(await encrypted('a and b'), 'lab'), 3);
    await world.atCa('GB', (ca) => rotateAuthority(ca, parsePeriod('90days')));
    await world.run('GB', 'group', 'key', 'rival', '--attributes', 'a,b');
    assert.equal(await opened(file, 'rival'), true);

    // The tests below need servers that have heard of the new key.
    const anchor = await world.atCa('GB', async (ca) => ca.anchor.fingerprint);
    for (const name of ['london', 'platform'])
      await eventually(() => assert.equal(new TrustFolder(world.home(name)).anchorOf('GB')!.fingerprint, anchor));
  });

  it('is refused where it was changed or cut short', async () => {
    await grant(the.world, 'council', 'a');
    const bytes = readFileSync(await encrypted('a'));
    const flipped = Buffer.from(bytes).fill(0, 100_000, 100_016);
    const folder = folderWith({
      flipped,
      short: bytes.subarray(0, -300),
      long: Buffer.concat([bytes, Buffer.of(0)]),
      other: contents,
    });
    const codes: unknown[] = [];
    for (const name of ['flipped', 'short', 'long', 'other']) codes.push(await opened(join(folder, name), 'council'));
    assert.deepEqual(codes, [1, 1, 1, 2]);
  });

  it('goes only where the tables let its data go', async () => {
    const { world } = the;
    for (const name of ['ads', 'council']) await grant(world, name, 'a');
    await assert.rejects(encrypted('a', '--data', 'air'), /nowhere without its owners' consent/);
    world.write({ 'london/expiry.csv': 'Rule,roads\nLocal,GB 1h\n' });
    await world.rules([]);
    const file = await encrypted('a', '--data', 'roads');
    assert.deepEqual([await opened(file, 'ads'), await opened(file, 'council')], [3, true]);
  });
});
