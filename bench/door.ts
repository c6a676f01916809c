import assert from 'node:assert/strict';
import { execFileSync, fork } from 'node:child_process';
import { once } from 'node:events';
import { cpus } from 'node:os';
import { freePort } from '../cli/federation/layout.js';
import { Fleet } from '../test/support/fleet.js';
import { METER, point } from '../test/support/ngsi.js';
import { alternate, load, type Target } from './load.js';
import { type Figure, ratio } from './measure.js';

/** A proxy that is running already, in front of 127.0.0.1 at `upstreamPort`. */
export interface Peer {
  url?: string;
  token: string;
  pid?: number;
  upstreamPort: number;
}

const attribute = (type: string, value: unknown) => ({ type, value, metadata: {} });
const ENTITIES = Array.from({ length: 20 }, (_, n) => ({
  id: `urn:meter:${100 + n}`,
  type: 'Meter',
  owner: attribute('Text', `o${n}`),
  building: attribute('Text', 'A'),
  kwh: attribute('Number', n * 1.5),
  at: attribute('DateTime', '2026-01-12T08:41:07.000Z'),
  location: attribute('geo:json', point(51.5, n / 100).value),
}));

/** Twenty entities of privacy data through the NGSIv2 endpoint, and through any other proxy. Each has the first core to itself. */
export default async function (peer: Peer): Promise<Figure[]> {
  const upstreamPort = peer.url ? peer.upstreamPort : await freePort();
  const upstream = fork(new URL('./upstream.js', import.meta.url), { execArgv: [] });
  upstream.send({ port: upstreamPort, body: JSON.stringify(ENTITIES) });
  await once(upstream, 'message');

  const url = `${peer.url ? new URL(peer.url).protocol : 'http:'}//127.0.0.1:${await freePort()}`;
  const fleet = new Fleet(false);
  const { model, gateways } = fleet.federation;
  model.steps = METER;
  gateways.london.data.steps = { broker: `http://127.0.0.1:${upstreamPort}`, type: 'Meter' };
  gateways.london.ngsi = { url };
  await fleet.init({
    'london/research/consent.csv': `Owner,steps\n${ENTITIES.map(({ owner }) => `${owner.value},Yes\n`).join('')}`,
  });
  fleet.configure('london', { rateLimit: 1e6 });
  const key = (
    await fleet.run('london', 'api-key', 'create', 'bench', '--type', 'research', '--country', 'JP')
  ).stdout.trim();
  await fleet.start('GB', 'london');
  const { child } = fleet.processes.london;
  child.stderr.removeAllListeners('data').resume();

  const pin = (cores: string, ...pids: number[]) =>
    pids.forEach((pid) => execFileSync('taskset', ['-apc', cores, String(pid)]));
  const others = [process.pid, upstream.pid!, fleet.processes.GB.child.pid!];
  pin('0', child.pid!);
  pin(`1-${cpus().length - 1}`, ...others);
  const through = (address: string, token: string, pid?: number): Target => ({
    url: address,
    // Both are on this machine, and the peer's certificate is its own affair.
    tls: address.startsWith('https') ? { rejectUnauthorized: false } : undefined,
    pids: pid ? [pid] : [],
    next: () => ({
      bytes: `GET /v2/entities?type=Meter HTTP/1.1\r\nhost: bench\r\nx-auth-token: ${token}\r\n\r\n`,
      check: (body) => assert.deepEqual(JSON.parse(body.toString()), ENTITIES),
    }),
  });
  const { door, other } = await alternate({
    door: () => load(through(url, key, child.pid)),
    other: () =>
      load(peer.url ? through(peer.url, peer.token, peer.pid) : through(`http://127.0.0.1:${upstreamPort}`, '')),
  }).finally(() => {
    pin(`0-${cpus().length - 1}`, process.pid);
    upstream.kill();
    return fleet.stop();
  });

  const of = (runs: typeof door, figure: 'rate' | 'cpuUs') => runs.map((run) => run[figure]);
  if (!peer.url)
    return [ratio('the NGSIv2 door against its broker alone: rate', of(door, 'rate'), of(other, 'rate'), {}, '/s')];
  return [
    ratio('the NGSIv2 door against the peer: rate', of(door, 'rate'), of(other, 'rate'), { atLeast: 3 }, '/s'),
    ...(peer.pid
      ? [ratio('the same: requests for a second of CPU', of(other, 'cpuUs'), of(door, 'cpuUs'), {}, 'µs')]
      : []),
  ];
}
