import { readdirSync, readFileSync } from 'node:fs';
import { Agent, request } from 'node:https';
import { join } from 'node:path';
import { createSecureContext, type SecureContext, type SecureContextOptions } from 'node:tls';
import { LRUCache } from 'lru-cache';
import { openSession } from '../../client/session.js';
import { Tokens } from '../../client/tokens.js';
import { readIdentity } from '../../home/identity.js';
import { TrustFolder } from '../../home/trust-folder.js';
import { tokenRequest } from '../../protocol/messages/issue-token.js';
import { randomId } from '../../protocol/suites.js';
import { formatTime } from '../../protocol/time.js';
import type { World } from './world.js';

export function credentialsOf(home: string) {
  return { key: readFileSync(join(home, 'key.pem'), 'utf8'), cert: readFileSync(join(home, 'cert.pem'), 'utf8') };
}

// Parsing certificates and keys takes longer than a whole request, so both are remembered by their text.
const anchors = new LRUCache<string, string[]>({ max: 10 });
const contexts = new LRUCache<string, SecureContext>({ max: 50 });

export function anchorsOf(world: World) {
  const home = world.home('platform');
  const folder = join(home, 'trust');
  const files = readdirSync(folder).filter((name) => !name.endsWith('.tmp'));
  const text = files.map((name) => readFileSync(join(folder, name), 'utf8')).join();
  if (!anchors.has(text))
    anchors.set(
      text,
      new TrustFolder(home).current().anchors.map(({ pem }) => pem),
    );
  return [...anchors.get(text)!];
}

/** An agent for one connection. */
export function agentWith(settings: SecureContextOptions) {
  const text = JSON.stringify(settings);
  if (!contexts.has(text)) contexts.set(text, createSecureContext(settings));
  return new Agent({ secureContext: contexts.get(text) });
}

/** One request, exactly as given. `as` is a party's name or a key and certificate. `code` is that of a problem document. */
export function send(
  world: World,
  to: string,
  path: string,
  { as = undefined as any, body = undefined as any, headers = {}, ...rest } = {},
) {
  const credentials = typeof as === 'string' ? credentialsOf(world.home(as)) : as;
  const options = {
    method: body === undefined ? 'GET' : 'POST',
    headers,
    agent: agentWith({ ca: anchorsOf(world), ...credentials, ...rest }),
    ...rest,
  };
  return new Promise<any>((resolve, reject) => {
    const outgoing = request(new URL(path, world.party(to).url), options, async (response) => {
      const bytes = Buffer.concat(await response.toArray());
      const json = /json/.test(response.headers['content-type'] ?? '') ? JSON.parse(bytes.toString()) : undefined;
      resolve({ status: response.statusCode, headers: response.headers, body: bytes, json, code: json?.code });
    });
    outgoing.on('error', reject).end(body);
  });
}

export function signedTokenRequest(world: World, changes = {}, identity = readIdentity(world.home('lab'))) {
  const claims = {
    gateway: 'london',
    country: 'GB',
    dataIds: ['steps'],
    timestamp: formatTime(world.clock()),
    nonce: randomId(),
    ...changes,
  };
  return tokenRequest.sign(claims, identity.key, identity.certificate);
}

/** An application with a token from london, which writes its own Get Data requests. */
export async function holderOf(world: World, application = 'lab', dataIds = ['steps']) {
  const session = openSession(world.home(application), world.clock);
  const token = await new Tokens(session).issue({ name: 'london', country: 'GB', dataIds }, dataIds, randomId());
  session.platform.close();

  const sign = (changes = {}) => {
    const message = {
      grant: token.grant,
      applicationType: session.identity.certificate.type,
      applicationIp: '127.0.0.1',
      dataId: dataIds[0],
      timestamp: formatTime(world.clock()),
      nonce: randomId(),
      cache: false,
      ...changes,
    };
    const body = Buffer.from(JSON.stringify(message));
    return { body, headers: { 'sekisho-mac': token.keys.mac(body) } };
  };
  const post = (signed, as = application) => send(world, 'platform', '/v1/gateways/london/data', { as, ...signed });
  const page = async (changes = {}) => {
    const signed = sign(changes);
    const answer = await post(signed);
    if (answer.status !== 200)
      throw Object.assign(new Error(answer.json?.detail), { code: answer.code ?? `HTTP ${answer.status}` });
    return JSON.parse(token.keys.openAnswer(signed.body, answer.body)!.toString());
  };
  return { token, sign, post, page };
}
