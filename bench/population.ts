import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { Fleet } from '../test/support/fleet.js';
import { anchorsOf, credentialsOf, holderOf } from '../test/support/wire.js';
import { post, type Target } from './load.js';

export const ROWS_EACH = 10;
export const idOf = (owner: number) => `o${String(owner).padStart(7, '0')}`;

/** A running federation in which london has ten rows of privacy data for each owner, and one owner in `consenting` says Yes. */
export async function population(owners: number, { consenting = 1, rateLimit = 1e6, files = {} } = {}) {
  const fleet = new Fleet(false);
  const { federation } = fleet;
  federation.model.steps = { owner: 'string', day: 'date', count: 'integer' };
  delete federation.gateways.tokyo;
  delete federation.gateways.london.owners;
  delete federation.applications.ads;
  delete federation.countries.US;
  await fleet.init({ 'steps.csv': 'owner,day,count\n', 'london/research/consent.csv': 'Owner,steps\n', ...files });

  const list = join(fleet.folder, 'list.csv');
  appendFileSync(list, 'Owner,steps\n');
  for (let start = 0; start < owners; start += 10_000) {
    const ids = Array.from({ length: Math.min(10_000, owners - start) }, (_, n) => start + n);
    const rowsOfOwner = (owner: number) =>
      Array.from(
        { length: ROWS_EACH },
        (_, day) => `${idOf(owner)},2026-01-${10 + day},${(owner * 7 + day) % 20_000}\n`,
      );
    appendFileSync(join(fleet.folder, 'steps.csv'), ids.flatMap(rowsOfOwner).join(''));
    appendFileSync(list, ids.map((owner) => `${idOf(owner)},${owner % consenting === 0 ? 'Yes' : 'No'}\n`).join(''));
  }
  await fleet.run('london', 'consent', 'import', list, '--type', 'research');
  for (const name of ['london', 'platform']) fleet.configure(name, { rateLimit });
  await fleet.start();
  // Their logs are read and dropped, as a log shipper would do.
  for (const { child } of Object.values(fleet.processes)) child.stderr.removeAllListeners('data').resume();
  return fleet;
}

/** Two neighbouring owners, and so twenty rows, from anywhere in the population. */
export function somePair(owners: number) {
  const first = Math.floor(Math.random() * (owners - 1));
  return { from: idOf(first), to: idOf(first + 1) };
}

/** Really signed Get Data requests, each with a new nonce, straight to london or through the platform. */
export async function signedTarget(
  fleet: Fleet,
  ask: () => { query: object; first: string },
  { via = 'london', application = 'lab' } = {},
): Promise<Target> {
  const { token } = await holderOf(fleet, application);
  const direct = via === 'london';
  return {
    url: fleet.party(via).url,
    tls: { ...credentialsOf(fleet.home(direct ? 'platform' : application)), ca: anchorsOf(fleet) },
    pids: [...new Set(['london', via])].map((name) => fleet.processes[name].child.pid!),
    next() {
      const { query, first } = ask();
      const [timestamp, nonce] = [new Date().toISOString(), randomUUID()];
      const body = JSON.stringify({
        grant: token.grant,
        applicationType: 'research',
        applicationIp: '127.0.0.1',
        dataId: 'steps',
        timestamp,
        nonce,
        cache: false,
        query,
      });
      const request = Buffer.from(body);
      return {
        bytes: post(
          direct ? '/v1/data' : '/v1/gateways/london/data',
          body,
          `sekisho-mac: ${token.keys.mac(request)}\r\n`,
        ),
        check: (sealed) => checkRows(token.keys.openAnswer(request, sealed)!, first),
      };
    },
  };
}

export function pairTarget(fleet: Fleet, owners: number, options = {}) {
  const ask = () => {
    const { from, to } = somePair(owners);
    return { query: { where: [`owner>=${from}`, `owner<=${to}`], pageSize: 20 }, first: from };
  };
  return signedTarget(fleet, ask, options);
}

export function checkRows(page: Buffer, first: string) {
  const { rows } = JSON.parse(page.toString());
  assert.deepEqual([rows.length, rows[0][0]], [20, first]);
}
