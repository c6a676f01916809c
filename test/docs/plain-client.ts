// A client written from docs/protocol.md alone, as one in another language would be.
// It must import only Node's built-ins: code shared with the product would hide the document's mistakes.
import crypto, { type CipherGCM, type DecipherGCM, type KeyObject, X509Certificate } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import type { IncomingMessage } from 'node:http';
import https from 'node:https';
import { basename, join } from 'node:path';
import { checkServerIdentity } from 'node:tls';

function check(holds: unknown, problem: string): asserts holds {
  if (!holds) throw new Error(problem);
}

// Conventions

const EMPTY = Buffer.alloc(0);
export const b64 = (bytes: Buffer) => bytes.toString('base64url');
export const unb64 = (text: string) => Buffer.from(text, 'base64url');
const hash = (data: string | Buffer) => crypto.createHash('sha256').update(data).digest('hex');

function uint32(value: number) {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

export const frame = (...texts: string[]) =>
  Buffer.concat(texts.flatMap((text) => [uint32(Buffer.byteLength(text)), Buffer.from(text)]));

// Suites

export const SUITES = {
  'aes-256-gcm+hmac-sha256': { cipher: 'aes-256-gcm', key: 32, iv: 12, tag: 16, hash: 'sha256', gcm: true },
  'aria-256-gcm+hmac-sha256': { cipher: 'aria-256-gcm', key: 32, iv: 12, tag: 16, hash: 'sha256', gcm: true },
  'camellia-256-ctr+hmac-sha256': { cipher: 'camellia-256-ctr', key: 32, iv: 16, tag: 32, hash: 'sha256', gcm: false },
  'sm4-ctr+hmac-sm3': { cipher: 'sm4-ctr', key: 16, iv: 16, tag: 32, hash: 'sm3', gcm: false },
};
type Suite = (typeof SUITES)[keyof typeof SUITES];

export const hmac = (suite: Suite, key: Buffer, data: string | Buffer) =>
  crypto.createHmac(suite.hash, key).update(data).digest();

const hkdf = (suite: Suite, ikm: Buffer, salt: Buffer, info: string, length: number) =>
  Buffer.from(crypto.hkdfSync(suite.hash, ikm, salt, info, length));

export const deriveKeys = (suite: Suite, secret: Buffer) => ({
  macKey: hkdf(suite, secret, EMPTY, 'sekisho/1 mac', 32),
  answerKey: hkdf(suite, secret, EMPTY, 'sekisho/1 answer', 32),
});

function sealKeys(suite: Suite, key: Buffer, salt: Buffer) {
  const ivEnd = suite.key + suite.iv;
  const bytes = hkdf(suite, key, salt, 'sekisho/1 seal', ivEnd + (suite.gcm ? 0 : 32));
  return [bytes.subarray(0, suite.key), bytes.subarray(suite.key, ivEnd), bytes.subarray(ivEnd)];
}

const counterTag = (suite: Suite, tagKey: Buffer, context: Buffer, ciphertext: Buffer) =>
  hmac(suite, tagKey, Buffer.concat([uint32(context.length), context, ciphertext]));

/** A client never seals; this is for the vectors. */
export function seal(suite: Suite, key: Buffer, context: Buffer, plaintext: Buffer, salt: Buffer) {
  const [cipherKey, iv, tagKey] = sealKeys(suite, key, salt);
  const cipher = crypto.createCipheriv(suite.cipher, cipherKey, iv) as CipherGCM;
  if (suite.gcm) cipher.setAAD(context);
  const ciphertext = Buffer.concat([cipher.update(plaintext), cipher.final()]);
  const tag = suite.gcm ? cipher.getAuthTag() : counterTag(suite, tagKey, context, ciphertext);
  return Buffer.concat([salt, ciphertext, tag]);
}

export function open(suite: Suite, key: Buffer, context: Buffer, sealed: Buffer) {
  check(sealed.length >= 32 + suite.tag, 'the sealed value is too short');
  const [cipherKey, iv, tagKey] = sealKeys(suite, key, sealed.subarray(0, 32));
  const [ciphertext, tag] = [sealed.subarray(32, -suite.tag), sealed.subarray(-suite.tag)];
  const decipher = crypto.createDecipheriv(suite.cipher, cipherKey, iv) as DecipherGCM;
  if (suite.gcm) decipher.setAAD(context).setAuthTag(tag);
  else check(crypto.timingSafeEqual(tag, counterTag(suite, tagKey, context, ciphertext)), 'unable to authenticate');
  return Buffer.concat([decipher.update(ciphertext), decipher.final()]);
}

// Contexts

interface Query {
  where?: string[];
  fields?: string[];
  order?: string;
  descending?: boolean;
  pageSize?: number;
  cursor?: string;
}

export interface Ask {
  dataId: string;
  ownerAttributes?: string[];
  cache?: boolean;
  query?: Query;
}

export function queryDigest({ dataId, ownerAttributes = [], query = {} }: Ask) {
  const { where = [], fields = [], order = '', descending = false, pageSize = 1000, cursor = '' } = query;
  const lists = [ownerAttributes, where, fields].flatMap((list) => [String(list.length), ...list]);
  return hash(frame(dataId, ...lists, order, descending ? 'descending' : 'ascending', String(pageSize), cursor));
}

export const contexts = {
  answer: (body: string) => frame('sekisho/1 answer', hash(body)),
  page: (application: string, ask: Ask, until: string) => frame('sekisho/1 page', application, queryDigest(ask), until),
  binding: (body: string, sealed: Buffer) => frame('sekisho/1 binding', hash(body), hash(sealed)),
};

// Certificates

/** The contents of each DER value in a run of them. */
function derValues(bytes: Buffer) {
  const values: { tag: number; body: Buffer }[] = [];
  for (let at = 0; at < bytes.length;) {
    const lengthBytes = bytes[at + 1] < 0x80 ? 0 : bytes[at + 1] - 0x80;
    const length = lengthBytes ? bytes.readUIntBE(at + 2, lengthBytes) : bytes[at + 1];
    const start = at + 2 + lengthBytes;
    values.push({ tag: bytes[at], body: bytes.subarray(start, start + length) });
    at = start + length;
  }
  return values;
}

const inside = (value: { body: Buffer }) => derValues(value.body);

function oidText(bytes: Buffer) {
  const arcs = [0n];
  for (const byte of bytes) {
    arcs.push((arcs.pop()! << 7n) | BigInt(byte & 0x7f));
    if (byte < 0x80) arcs.push(0n);
  }
  return [arcs[0] / 40n, arcs[0] % 40n, ...arcs.slice(1, -1)].join('.');
}

const PROFILE_OID = '2.25.32558124231563482218722188316049037229';
const EXTENSIONS_TAG = 0xa3;

function profileOf(certificate: X509Certificate) {
  const [signedPart] = inside(derValues(certificate.raw)[0]);
  const [extensions] = inside(inside(signedPart).find(({ tag }) => tag === EXTENSIONS_TAG)!);
  const extension = inside(extensions)
    .map(inside)
    .find(([oid]) => oidText(oid.body) === PROFILE_OID);
  check(extension, 'the certificate has no profile');
  const [version, ...rest] = inside(inside(extension.at(-1)!)[0]);
  check(version.body.toString('hex') === '01', 'the profile has an unknown version');
  const [role, country, type] = rest.map(({ body }) => body.toString());
  return { role, country, type, name: certificate.toLegacyObject().subject.CN };
}

// Signed and encrypted messages

const { RSA_PKCS1_PSS_PADDING, RSA_PKCS1_OAEP_PADDING } = crypto.constants;
const encodeJson = (value: object) => b64(Buffer.from(JSON.stringify(value)));
const decodeJson = (text: string) => JSON.parse(unb64(text).toString());

function algorithms(key: KeyObject) {
  const { namedCurve, modulusLength = 0 } = key.asymmetricKeyDetails!;
  if (namedCurve === 'prime256v1') {
    return { jws: 'ES256', jwe: 'ECDH-ES', signing: { key, dsaEncoding: 'ieee-p1363' as const } };
  }
  check(key.asymmetricKeyType === 'rsa' && modulusLength >= 2048 && modulusLength <= 8192, 'the key is not allowed');
  return { jws: 'PS256', jwe: 'RSA-OAEP-256', signing: { key, padding: RSA_PKCS1_PSS_PADDING, saltLength: 32 } };
}

function signJws(typ: string, payload: object, key: KeyObject, certificate: X509Certificate) {
  const { jws: alg, signing } = algorithms(key);
  const input = [{ alg, typ, x5c: [certificate.raw.toString('base64')] }, payload].map(encodeJson).join('.');
  return `${input}.${b64(crypto.sign('sha256', Buffer.from(input), signing))}`;
}

/** The caller must still verify the signer's certificate. */
function readJws(typ: string, jws: string) {
  const [head, payload, signature] = jws.split('.');
  const header = decodeJson(head);
  check(header.typ === typ && header.x5c.length === 1, 'the JWS has the wrong header');
  const signer = new X509Certificate(Buffer.from(header.x5c[0], 'base64'));
  const { jws: alg, signing } = algorithms(signer.publicKey);
  check(header.alg === alg, 'the JWS has the wrong algorithm');
  check(crypto.verify('sha256', Buffer.from(`${head}.${payload}`), signing, unb64(signature)), 'the JWS is forged');
  return { signer, payload: decodeJson(payload) };
}

/** ECDH-ES with the Concat KDF of RFC 7518, section 4.6.2. One round gives all 256 bits. */
function agreeKey(privateKey: KeyObject, epk: any) {
  const shared = crypto.diffieHellman({ privateKey, publicKey: crypto.createPublicKey({ key: epk, format: 'jwk' }) });
  const input = Buffer.concat([uint32(1), shared, frame('A256GCM', '', ''), uint32(256)]);
  return crypto.createHash('sha256').update(input).digest();
}

function decryptJwe(jwe: string, key: KeyObject) {
  const [head, ...parts] = jwe.split('.');
  const [wrappedKey, iv, ciphertext, tag] = parts.map(unb64);
  const { alg, enc, epk, apu, apv } = decodeJson(head);
  check(alg === algorithms(key).jwe && enc === 'A256GCM' && !apu && !apv, 'the JWE has the wrong header');
  const contentKey =
    alg === 'ECDH-ES'
      ? agreeKey(key, epk)
      : crypto.privateDecrypt({ key, padding: RSA_PKCS1_OAEP_PADDING, oaepHash: 'sha256' }, wrappedKey);
  const decipher = crypto.createDecipheriv('aes-256-gcm', contentKey, iv, { authTagLength: 16 });
  decipher.setAAD(Buffer.from(head)).setAuthTag(tag);
  return Buffer.concat([decipher.update(ciphertext), decipher.final()]).toString();
}

// The calls

export interface Token {
  gateway: string;
  grant: string;
  suite: keyof typeof SUITES;
  data: Record<string, { expiresAt: string; privacy: boolean }>;
  secret: string;
  cacheKeys: Record<string, string>;
  refused: Record<string, { code: string; detail: string }>;
}

export interface Page {
  /** The row of the document's table of answers. */
  kind: 'for this request only' | 'fresh and cacheable' | 'from the cache';
  fields: { name: string; type: string }[];
  rows: unknown[][];
  next: string | null;
}

export class PlainClient {
  readonly key: KeyObject;
  readonly certificate: X509Certificate;
  readonly #fingerprint: string;
  readonly #anchors = new Map<string, X509Certificate>();
  readonly #platform: string;
  readonly #clock: () => number;
  #address?: string;

  constructor(home: string, clock: () => number) {
    const read = (...path: string[]) => readFileSync(join(home, ...path), 'utf8');
    this.key = crypto.createPrivateKey(read('key.pem'));
    this.certificate = new X509Certificate(read('cert.pem'));
    this.#fingerprint = hash(this.certificate.raw);
    for (const file of readdirSync(join(home, 'trust')).filter((name) => name.endsWith('.pem'))) {
      this.#anchors.set(basename(file, '.pem'), new X509Certificate(read('trust', file)));
    }
    this.#platform = /^platform: *(\S+)/m.exec(read('config.yaml'))![1];
    this.#clock = clock;
  }

  async directory(): Promise<{ address: string; gateways: { name: string; country: string; dataIds: string[] }[] }> {
    const directory = JSON.parse((await this.#call('/v1/directory')).bytes.toString());
    this.#address = directory.address;
    return directory;
  }

  async issueToken(gateway: string, country: string, dataIds: string[]): Promise<Token> {
    const request = { gateway, country, dataIds, ...this.#freshness() };
    const body = signJws('sekisho-token-request+jwt', request, this.key, this.certificate);
    const headers = { 'Content-Type': 'application/jose' };
    const { bytes } = await this.#call(`/v1/gateways/${encodeURIComponent(gateway)}/token`, body, headers);
    const { signer, payload } = readJws('sekisho-token+jwt', decryptJwe(JSON.parse(bytes.toString()).token, this.key));
    this.#verify(signer, { role: 'gateway', name: gateway, country });
    check(payload.application === this.#fingerprint, "the token is another application's");
    check(payload.nonce === request.nonce, "the token is another request's");
    return { ...payload, gateway };
  }

  async page(token: Token, ask: Ask): Promise<Page> {
    const suite = SUITES[token.suite];
    const { macKey, answerKey } = deriveKeys(suite, unb64(token.secret));
    const body = JSON.stringify({
      grant: token.grant,
      applicationType: profileOf(this.certificate).type,
      applicationIp: this.#address ?? (await this.directory()).address,
      ...this.#freshness(),
      ...ask,
    });
    const { headers, bytes } = await this.#call(`/v1/gateways/${encodeURIComponent(token.gateway)}/data`, body, {
      'Content-Type': 'application/json',
      'Sekisho-Mac': b64(hmac(suite, macKey, body)),
    });
    const { 'sekisho-cache': terms, 'sekisho-binding': binding } = headers as Record<string, string | undefined>;
    const opened = (kind: Page['kind'], key: Buffer, context: Buffer): Page => ({
      ...JSON.parse(open(suite, key, context, bytes).toString()),
      kind,
    });

    if (binding !== undefined) open(suite, answerKey, contexts.binding(body, bytes), unb64(binding));
    if (terms === undefined) return opened('for this request only', answerKey, contexts.answer(body));

    check(ask.cache !== false, 'the answer is cacheable, against the request');
    const { until } = JSON.parse(terms);
    const kind = binding === undefined ? 'from the cache' : 'fresh and cacheable';
    if (kind === 'from the cache' && this.#clock() > Date.parse(until))
      return this.page(token, { ...ask, cache: false });
    return opened(kind, unb64(token.cacheKeys[ask.dataId]), contexts.page(this.#fingerprint, ask, until));
  }

  /** Every page of a query. When the grant ends on the way, it goes on under a new token. */
  async *pages(gateway: string, country: string, ask: Ask) {
    const issue = () => this.issueToken(gateway, country, [ask.dataId]);
    let token = await issue();
    for (let cursor = ask.query?.cursor; ;) {
      const next = { ...ask, query: { ...ask.query, cursor } };
      const page = await this.page(token, next).catch(async (error) => {
        if (!['token-expired', 'token-unknown', 'data-not-granted'].includes(error.code)) throw error;
        token = await issue();
        return this.page(token, next);
      });
      yield page;
      if (page.next === null) return;
      cursor = page.next;
    }
  }

  #freshness() {
    return { timestamp: new Date(this.#clock()).toISOString(), nonce: b64(crypto.randomBytes(24)) };
  }

  #verify(certificate: X509Certificate, expected: { role: string; name?: string; country?: string }) {
    const profile = profileOf(certificate);
    const anchor = this.#anchors.get(profile.country);
    check(anchor && certificate.verify(anchor.publicKey), "its country's anchor did not sign the certificate");
    for (const { validFrom, validTo } of [certificate, anchor]) {
      const now = this.#clock();
      check(Date.parse(validFrom) <= now && now <= Date.parse(validTo), 'a certificate is out of date');
    }
    for (const [member, value] of Object.entries(expected)) {
      check(profile[member] === value, `the certificate's ${member} is not ${value}`);
    }
  }

  async #call(path: string, body?: string, headers = {}) {
    const options: https.RequestOptions = {
      method: body === undefined ? 'GET' : 'POST',
      headers,
      agent: false,
      minVersion: 'TLSv1.3',
      key: this.key.export({ type: 'pkcs8', format: 'pem' }),
      cert: this.certificate.toString(),
      ca: [...this.#anchors.values()].map(String),
      // This runs before the request is sent.
      checkServerIdentity: (host, peer) => {
        try {
          this.#verify(new X509Certificate(peer.raw), { role: 'platform' });
          return checkServerIdentity(host, peer);
        } catch (error) {
          return error as Error;
        }
      },
    };
    const answer = await new Promise<IncomingMessage>((resolve, reject) => {
      https.request(new URL(path, this.#platform), options, resolve).on('error', reject).end(body);
    });
    const bytes = Buffer.concat(await answer.toArray());
    if (answer.statusCode === 200) return { headers: answer.headers, bytes };
    const { code, detail } = JSON.parse(bytes.toString());
    throw Object.assign(new Error(detail), { code, status: answer.statusCode });
  }
}
