import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { stringify } from 'yaml';
import { TrustFolder } from '../home/trust-folder.js';
import { Peer } from '../protocol/transport/peer.js';
import { childrenOf } from '../test/support/command.js';
import { Fleet } from '../test/support/fleet.js';
import { forgeIdentity } from '../test/support/forge.js';
import { enrolled, subscribed, withSensors, WRITE } from '../test/support/sensors.js';
import { alternate, cpuMs } from './load.js';
import { type Figure, ratio } from './measure.js';

const MEMBERS = 1000;
const MESSAGES = 5;

/** What a gateway spends on a group's messages, pairings included, while 10 members ask for them every second, and while 1,000 do. */
export default async function (): Promise<Figure[]> {
  const fleet = await Fleet.up(
    withSensors((london) => (london.streams = { roads: { data: 'roads' } }), {
      'london/rules.yaml': stringify([
        WRITE,
        { name: 'Share', data: 'roads', share: '(city-hall and traffic) or police' },
      ]),
    }),
  );
  for (const { child } of Object.values(fleet.processes)) child.stderr.removeAllListeners('data').resume();
  const identities = await Promise.all(
    Array.from({ length: MEMBERS }, (_, n) =>
      forgeIdentity(fleet, { name: `member-${n}`, data: { GB: ['roads'] } } as object),
    ),
  );
  await fleet.run('GB', 'group', 'key', 'lab', '--attributes', 'police');
  const loop = await enrolled(fleet, 'city', 'loop');
  // One member opens every message. The others fetch them, each under a certificate of its own.
  const opener = await subscribed(fleet, 'roads', { group: true, interval: 1000 });
  const trust = new TrustFolder(fleet.home('lab'));
  const peers = identities.map(
    ({ credentials }) =>
      new Peer({
        label: 'the platform',
        url: fleet.party('platform').url,
        expect: { role: 'platform' },
        trust: trust.current,
        credentials: () => credentials,
        clock: Date.now,
      }),
  );
  const ask = async (peer: Peer, after?: number) =>
    JSON.parse(
      (
        await peer.call('/v1/gateways/london/group-messages', { body: JSON.stringify({ stream: 'roads', after }) })
      ).body.toString(),
    );
  const { pid } = fleet.processes.london.child;
  const spent = () => [pid!, ...childrenOf(pid!)].reduce((sum, one) => sum + cpuMs(one), 0);
  let speed = 0;

  const run = async (count: number) => {
    fleet.sql('GB', "delete from group_members where name like 'member-%'");
    fleet.sql(
      'GB',
      `insert into group_members values ${identities.slice(0, count).map((_, n) => `('member-${n}', 'JP', 'research', 'police')`)}`,
    );
    const members = peers.slice(0, count);
    for (const peer of members) await ask(peer);
    await sleep(1000);
    const { next: start } = await ask(peers[0]);
    const before = spent();
    const following = members.map(async (peer, n) => {
      await sleep((1000 * n) / count);
      for (let after = start, got = 0; got < MESSAGES; await sleep(1000)) {
        const { messages, next } = await ask(peer, after);
        [after, got] = [next, got + messages.length];
      }
    });
    for (let message = 0; message < MESSAGES; message++) {
      await loop.write('roads', [{ time: new Date(), speed: ++speed }]);
      assert.equal((await opener.next())[0].speed, speed);
    }
    await Promise.all(following);
    return (spent() - before) / MESSAGES;
  };
  const { few, many } = await alternate({ few: () => run(10), many: () => run(MEMBERS) }).finally(() => {
    opener.stop();
    for (const peer of peers) peer.close();
    return fleet.stop();
  });
  return [
    ratio("a gateway's CPU for one group message: 1,000 subscribers against 10", many, few, { atMost: 1.25 }, 'ms'),
  ];
}
