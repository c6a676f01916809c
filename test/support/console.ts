import assert from 'node:assert/strict';
import { request } from 'node:https';
import { Credentials, LINK_MS } from '../../runtime/console/credentials.js';
import { anchorsOf } from './wire.js';
import { DAY, World } from './world.js';

export const consoleUrl = (world: World, party: string) => world.party(party).console!.url;

/** A credential of a party's console, under the test's clock. `as` is admin, regulator or owner:ID. */
export function credential(world: World, party: string, kind: 'link' | 'token', as: string, scopes: any[] = []) {
  const [role, subject = `the ${role}`] = as.split(':') as any;
  const issue = ({ db }) =>
    new Credentials(db, world.clock).issue(
      kind,
      { role, subject, scopes },
      world.clock() + (kind === 'link' ? LINK_MS : DAY),
    );
  return world.party(party).role === 'ca' ? world.atCa(party, issue) : world.atGateway(issue, party);
}

/** Calls a console's route, such as "GET /api/matrix", with exactly these headers. */
export function callConsole(world: World, party: string, route: string, input = {}, headers = {}) {
  const [method, path] = route.split(' ');
  const query = method === 'GET' ? `?${new URLSearchParams(input)}` : '';
  return new Promise<any>((resolve, reject) => {
    request(
      consoleUrl(world, party) + path + query,
      { method, headers, ca: anchorsOf(world), agent: false },
      async (response) => {
        const body = Buffer.concat(await response.toArray());
        const json = /json\b/.test(response.headers['content-type'] ?? '') ? JSON.parse(body.toString()) : undefined;
        resolve({
          status: response.statusCode,
          headers: response.headers,
          body,
          json,
          code: response.statusCode! >= 400 ? json?.code : undefined,
        });
      },
    )
      .on('error', reject)
      .end(method === 'GET' ? undefined : JSON.stringify(input));
  });
}

/** The headers that the console's own page would send once signed in. */
export async function signedIn(world: World, party: string, as: string) {
  const origin = consoleUrl(world, party);
  const { headers, body } = await callConsole(
    world,
    party,
    'POST /api/session',
    { link: await credential(world, party, 'link', as) },
    { origin },
  );
  assert.ok(headers['set-cookie'], body.toString());
  return { origin, cookie: headers['set-cookie'][0].split(';')[0] };
}
