import assert from 'node:assert/strict';
import supertest from 'supertest';
import { Credentials, LINK_MS } from '../../runtime/console/credentials.js';
import { agentWith, anchorsOf } from './wire.js';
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

/** Calls a console's route, such as "GET /api/matrix", with these headers and no cookie or origin besides. */
export async function callConsole(world: World, party: string, route: string, input = {}, headers = {}): Promise<any> {
  const [method, path] = route.split(' ');
  const url = consoleUrl(world, party);
  const query = method === 'GET' ? `?${new URLSearchParams(input)}` : '';
  const call = supertest(url)[method.toLowerCase()](path + query);
  if (url.startsWith('https:')) call.agent(agentWith({ ca: anchorsOf(world) }));
  if (method !== 'GET') call.serialize((bytes) => bytes).send(Buffer.from(JSON.stringify(input)));
  const { status, headers: answered, body } = await call.set(headers).responseType('blob');
  const json = /json\b/.test(answered['content-type'] ?? '') ? JSON.parse(body.toString()) : undefined;
  return { status, headers: answered, body, json, code: status >= 400 ? json?.code : undefined };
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
