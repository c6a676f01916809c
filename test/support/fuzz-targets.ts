import assert from 'node:assert/strict';
import { maxHeaderSize } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { CellError } from '../../formats/cells/cell-error.js';
import { parseDestination } from '../../formats/cells/countries.js';
import { decimalMarkOf, NUMBER_FORMATS, parseNumber, soleReading } from '../../formats/cells/numbers.js';
import { parseOwnerId } from '../../formats/cells/owner-id.js';
import { endOf, parsePeriod } from '../../formats/cells/periods.js';
import { parseDate, parseDateTime, TIME_FORMATS } from '../../formats/cells/times.js';
import { parseBoolean, parsePrivacy, parseYesNo } from '../../formats/cells/words.js';
import { FILE_LIMITS } from '../../formats/sheet.js';
import { readEntity } from '../../gateway/endpoints/ngsi/bodies.js';
import { NgsiError } from '../../gateway/endpoints/ngsi/errors.js';
import { parseOrder } from '../../gateway/endpoints/ngsi/order.js';
import { Patterns } from '../../gateway/endpoints/ngsi/patterns.js';
import { BODY_BYTES } from '../../gateway/endpoints/ngsi/request.js';
import { parseStatements } from '../../gateway/endpoints/ngsi/statements.js';
import { openCursor, sealCursor } from '../../gateway/enforcement/steps/cursors.js';
import { parseKeyUri, uriBeside } from '../../keys/pkcs11-uri.js';
import { isOnToken, makeKey } from '../../keys/private-key.js';
import { mcl, scalar } from '../../pairings/curve.js';
import { combinationOf, matrixOf } from '../../pairings/span-program.js';
import { formatExpiry, parseExpiry } from '../../policies/tables/expiry-cell.js';
import { XACML_LIMITS } from '../../policies/xacml/limits.js';
import { exchange } from '../../policies/xacml/messages/exchange.js';
import { CATEGORIES } from '../../policies/xacml/request.js';
import { Indeterminate } from '../../policies/xacml/status.js';
import { DATA_TYPES, type DataType, typedValue } from '../../policies/xacml/values/types.js';
import { NAMESPACE, parseXml } from '../../policies/xacml/xml/read.js';
import { createAnchor, signCertificate } from '../../privacy-ca/issuer.js';
import { asn1, itemsOf, signedDer, toDer } from '../../protocol/certificates/asn1.js';
import { UnverifiedCertificate } from '../../protocol/certificates/certificate.js';
import { readRevocationList, signRevocationList } from '../../protocol/certificates/crl.js';
import { readSigningRequest } from '../../protocol/certificates/signing-request.js';
import { readAnchor, readAnchors, Trust } from '../../protocol/certificates/trust.js';
import { createSigningRequest } from '../../protocol/certificates/x509.js';
import { formatCondition, parseCondition, typeCondition } from '../../protocol/conditions.js';
import { coapAddress, readBlock, writeBlock } from '../../protocol/devices/coap.js';
import { capabilityOfWrite, openWrite, sealWrite, writeRequestSchema } from '../../protocol/devices/writes.js';
import { SekishoError } from '../../protocol/errors.js';
import { openFile, sealFile } from '../../protocol/groups/files.js';
import { fileHead, type Lock } from '../../protocol/groups/messages.js';
import { formatGroupPolicy, type GroupPolicy, parseGroupPolicy, POLICY_LIMITS } from '../../protocol/groups/policy.js';
import { LIMITS } from '../../protocol/limits.js';
import { TokenKeys } from '../../protocol/messages/token-keys.js';
import { FIELD_TYPES } from '../../protocol/model.js';
import { DEFAULT_SUITE, Suite, SUITE_NAMES } from '../../protocol/suites.js';
import { formatTime, isDate } from '../../protocol/time.js';
import { engineFrom, xPolicy, xRule, xTarget } from './xacml.js';

/** Inputs are text. Bytes are written as Latin-1. */
export interface Target {
  name: string;
  /** Each is valid, in at least one way. */
  seeds: string[];
  /** Pieces of its syntax, for mutations to insert. */
  words?: string[];
  /** The types, formats or suites under each of which an input is read. */
  ways?: readonly any[];
  /** Gives undefined only where that is the parser's own way to refuse. */
  parse(input: string, way: any): unknown;
  /** The class of its refusals, where that is not SekishoError. */
  refusal?: new (...given: any[]) => Error;
  /** Whether a refusal names the whole input as its place. */
  echoes?: boolean;
  /** Asserts what must hold of any input that was accepted. */
  check?(value: any, input: string, way: any): unknown;
  /** The most bytes that its callers let through. */
  limit: number;
  /** Costly inputs, in which each ⟦part⟧ is repeated until the size is reached. */
  worst: string[];
}

/** Undefined for a clear refusal. Any other error goes on its way. */
export async function attempt({ parse, refusal = SekishoError, echoes }: Target, input: string, way: unknown) {
  try {
    return await parse(input, way);
  } catch (error) {
    if (!(error instanceof refusal)) throw error;
    const { message, cause } = error;
    assert.ok(message !== '' && message.length < 2000 + (echoes ? input.length : 0), `${message.length} characters`);
    if (cause instanceof TypeError || cause instanceof RangeError) assert.ok(!message.includes(cause.message), message);
    return undefined;
  }
}

const NOW = Date.UTC(2027, 0);
const LATER = Date.UTC(2028, 0);
const SECRET = Buffer.alloc(32, 7);
const CONTEXT = Buffer.from('context');
const bytes = (text: string) => Buffer.from(text, 'latin1');
const latin1 = (buffer: Buffer) => buffer.toString('latin1');
const list = (text: string) => text.split('|');
const pem = (label: string, der: string) =>
  `-----BEGIN ${label}-----\n${bytes(der).toString('base64')}\n-----END ${label}-----\n`;

/** Accents of two classes in turn, which normalisation sorts in quadratic time. */
const ACCENTS = 'a⟦\u0301\u0316⟧';
const CELL = { refusal: CellError, limit: FILE_LIMITS.rowBytes };

const cells: Target[] = [
  {
    ...CELL,
    name: 'country cells',
    seeds: list('JP|uk|United Kingdom|日本|ＥＵ|*|U.S.A.'),
    parse: parseDestination,
    check: (code) => assert.equal(parseDestination(code), code),
    worst: [ACCENTS, '⟦a ⟧'],
  },
  {
    ...CELL,
    name: 'period cells',
    seeds: list('0|30s|15 min|2h|1 day|2wk|3ヶ月|１００y|36525 days'),
    words: list('m|mo|年|秒'),
    parse: parsePeriod,
    check(period) {
      assert.deepEqual(parsePeriod(period.text), period);
      assert.ok(endOf(period, NOW) >= NOW && endOf(period, NOW) <= Date.UTC(2127, 0, 2));
    },
    worst: [ACCENTS, '⟦1⟧x', '1⟦x⟧1'],
  },
  {
    ...CELL,
    name: 'expiry cells',
    seeds: list('UK 1h/JP 2h|EU: 5days; * 0|日本 1年、米国 2週間|30s|JP:2h\nUS=1mo'),
    words: list('/|JP|EEA|、|1h'),
    parse: parseExpiry,
    check: (periods) => assert.deepEqual(parseExpiry(formatExpiry(periods)), periods),
    worst: [ACCENTS, 'JP 1⟦ x⟧', '⟦JP 1h/⟧', '⟦/⟧'],
  },
  {
    ...CELL,
    name: 'number cells',
    seeds: list("0|-1.5e3|1,234,567.5|1.234,5|1 234|12'345|−１２|9007199254740991"),
    words: list(',000|.000|e|e-|’'),
    ways: ['integer', 'number'].flatMap((type) => [undefined, ...NUMBER_FORMATS].map((format) => ({ type, format }))),
    parse(text, { type, format }) {
      const shown = format ?? decimalMarkOf(text) ?? 'decimal-point';
      return parseNumber(text, type, shown === 'either' ? soleReading(text, type, true) : shown);
    },
    check: (value, _, { type }) => assert.ok(type === 'integer' ? Number.isSafeInteger(value) : Number.isFinite(value)),
    worst: ['⟦1⟧x', '1⟦,000⟧x', '⟦１⟧'],
  },
  {
    ...CELL,
    name: 'time cells',
    seeds: list(
      '2016-04-12|2016-04-12T09:30:00.5+09:00|20160412T093000Z|25/04/2016 9:30 pm|Tue, 12 April 2016|Apr 12th, 2016|' +
        '令和元年5月1日(水) 午後3時|2016-03-27 00:30|1460453400|42472.5|9999-12-31 23:59:59|0000-01-01 00:00',
    ),
    words: list('-12:00|+14|jst|24|60|01|31|am|年'),
    ways: [{}, { zone: 'Europe/London' }, ...TIME_FORMATS.map((format) => ({ format, zone: 'America/Lima' }))],
    parse: (text, style) => [parseDate(text, style), parseDateTime(text, style)],
    check([date, time]) {
      assert.ok(isDate(date), date);
      assert.ok(Date.parse(formatTime(time)) === time, String(time));
    },
    worst: [ACCENTS, '⟦1⟧x', '⟦午前⟧', 'mon⟦a⟧'],
  },
  {
    ...CELL,
    name: 'owner ids',
    seeds: list('1503960366|="007"|\'=x|ＡＢ－1|Jose\u0301|山田 太郎'),
    words: list('E+09|.0|#N/A|="'),
    parse: parseOwnerId,
    check: (id) => assert.match(id, /^\P{C}{1,256}$/u),
    worst: [ACCENTS, "⟦'⟧", '="⟦"⟧x'],
  },
  {
    ...CELL,
    name: 'word cells',
    seeds: list('Yes|no|ＴＲＵＥ|0|はい|Non-privacy|プライバシー'),
    ways: [parseYesNo, parseBoolean, parsePrivacy],
    parse: (text, read) => read(text),
    worst: [ACCENTS, '⟦a-⟧', 'a⟦\uff9e\u0301⟧'],
  },
];

const ENTITIES: any[] = [1, 'a', null, true, [1, 'b'], { b: { c: 2 } }, '2016-04-12T09:30:00Z'].map((value, n) => ({
  id: `e${n}`,
  type: 'T',
  a: { type: n === 6 ? 'DateTime' : 'Any', value, metadata: { b: { type: 'Any', value } } },
}));
const NGSI = { refusal: NgsiError, limit: maxHeaderSize };

const queries: Target[] = [
  {
    name: 'conditions',
    seeds: list('f>=10000|f = " a "|f!=true|f<2016-04-12|f<=2016-04-12T18:30:00+09:00|f>-1.5e2'),
    ways: FIELD_TYPES,
    parse: (text, type) => typeCondition(parseCondition(text), { name: 'f', type }),
    check(condition, _, type) {
      const again = typeCondition(parseCondition(formatCondition(condition, type)), { name: 'f', type });
      assert.ok(again.operator === condition.operator && again.value === condition.value);
    },
    limit: LIMITS.conditionLength,
    worst: ['⟦f⟧', 'f=⟦1⟧x', 'f="⟦\'⟧'],
  },
  {
    ...NGSI,
    name: 'NGSI statements',
    seeds: list("a==1,'x;y',null|a.b.c>=2;!z|a!=1..5|a.b~=^a+$|a.b<2016-04-12T09:30:00|'a'.'b':true"),
    words: list("==|~=|..|';'|id|toString|length"),
    ways: [false, true],
    parse: (text, ofMetadata) => parseStatements(text, new Patterns(), ofMetadata),
    check(statements) {
      for (const { holds, hintsFor } of statements) {
        for (const entity of ENTITIES) assert.equal(typeof holds(entity), 'boolean');
        // An empty list of alternatives would hide every row.
        for (const type of FIELD_TYPES) assert.ok(hintsFor({ name: 'a', type }).every((some) => some.length > 0));
      }
    },
    worst: ['a==⟦1,⟧1', '⟦a.⟧a', '⟦;⟧', 'a==⟦T1⟧x', "a==⟦''⟧"],
  },
  {
    ...NGSI,
    name: 'NGSI patterns',
    seeds: ['^Room[0-9]+$', '(a|b)*c{2,5}', '[[:alpha:]\\]x?', '[^]a-z]\\.', '.*'],
    words: list('{1000}|{0}|(?i)|(?=|(?<n>|\\1|\\pL|\\Q|[:|:]'),
    parse: (text) => new Patterns().parse(text),
    check: (matches) => assert.equal(typeof matches('Room1 aacc\ud800'), 'boolean'),
    limit: 512,
    worst: ['⟦[⟧', '⟦(⟧a⟦)⟧', '(⟦a⟧){1000}', '⟦a{1000}⟧', '(?i)⟦\\pL⟧', '(⟦a⟧\\Q(\\E)(?i){1000}'],
  },
  {
    ...NGSI,
    name: 'NGSI orders',
    seeds: list('a|!a,id|type,!dateModified,b'),
    words: list(',a|geo:distance'),
    parse: (text) => parseOrder(text.split(',')),
    check({ compare }) {
      const sorted = ENTITIES.map((entity) => ({ entity })).sort(compare);
      for (const [at, row] of sorted.entries())
        for (const later of sorted.slice(at + 1)) assert.ok(compare(row, later) < 0 && compare(later, row) > 0);
    },
    worst: ['⟦a,⟧a', '⟦a⟧'],
  },
  {
    ...NGSI,
    name: 'NGSI bodies',
    seeds: [
      '{"id":"e","type":"T","a":{"type":"Number","value":1,"metadata":{"m":{"value":true}}}}',
      '{"id":"e","a":[1,{"b":null}],"c":"text","d":2.5}',
      '{"id":"e","a":{"type":"TextUnrestricted","value":{"b":["(",0]}}}',
    ],
    words: list('$inc|value|type|metadata|id|[]|{}|""|dateExpires'),
    ways: [false, true],
    parse(text, keyValues) {
      // The endpoint has refused what is no JSON.
      let body: unknown = text;
      try {
        body = JSON.parse(text);
      } catch {
        // Then it is tried as a JSON string.
      }
      return readEntity(body, keyValues);
    },
    // The broker must get what the rules have judged.
    check({ id, type, attributes }) {
      const sent = JSON.stringify({ id, type, ...attributes }, (_, value) => {
        assert.ok(typeof value !== 'number' || Number.isFinite(value), `${value} would be sent as null`);
        return value;
      });
      assert.equal(JSON.stringify(readEntity(JSON.parse(sent), false)), JSON.stringify({ id, type, attributes }));
    },
    limit: BODY_BYTES,
    worst: ['{"id":"e","a":{"value":⟦[⟧⟦]⟧}}', '{"id":"e","a":{"value":[⟦0,⟧0]}}'],
  },
  {
    name: 'attribute policies',
    seeds: list('(city-hall and traffic) or police|2 of (a, b, 警察 and c)|a AND (b or 2 of (c, a, 1 of (d)))'),
    words: list(' and | or | of |2 of (|, a|not|@'),
    parse: parseGroupPolicy,
    check(policy: GroupPolicy, text) {
      assert.deepEqual(parseGroupPolicy(formatGroupPolicy(policy)), policy);
      const holds = (row: number) => text.charCodeAt(row) % 3 > 0;
      let row = 0;
      const isMet = (node: GroupPolicy) =>
        typeof node === 'string' ? holds(row++) : node.of.filter(isMet).length >= node.least;
      const combination = combinationOf(policy, holds);
      assert.equal(combination !== undefined, isMet(policy));
      const [matrix, sums] = [matrixOf(policy), [] as mcl.Fr[]];
      for (const [used, times] of combination ?? []) {
        assert.ok(holds(used));
        for (const [column, entry] of matrix[used])
          sums[column] = mcl.add(sums[column] ?? scalar(0), mcl.mul(entry, times));
      }
      assert.ok(sums.every((sum, column) => (column === 0 ? sum.isOne() : sum.isZero())));
    },
    limit: POLICY_LIMITS.characters,
    worst: ['⟦(⟧', '⟦a or ⟧a', ACCENTS],
  },
];

const ca = makeKey('p256');
const anchor = readAnchor(
  await createAnchor(ca, { name: 'CA', country: 'GB', url: 'https://ca.test' }, NOW, LATER),
  'GB',
);
const trust = new Trust([anchor]);
const key = makeKey('p256');
const profile = {
  role: 'gateway' as const,
  country: 'GB',
  type: '',
  addresses: ['192.0.2.0/24'],
  data: { JP: ['steps'] },
};
const subject = { name: 'london', publicKey: key.publicKey, profile, hosts: ['london.test'] };
const certificate = UnverifiedCertificate.read(
  (await signCertificate({ key: ca, anchor }, subject, NOW, LATER)).pem,
).claims();
const signingRequest = (await createSigningRequest(key, 'london', 'GB')).replace(/-----.*-----/g, '');
const revoked = [
  { serial: '8badf00d', at: NOW },
  { serial: '41', at: Date.UTC(2051, 0) },
];
const crl = signRevocationList(
  { key: ca, anchor },
  revoked.map((one) => ({ ...one, reason: 'superseded' })),
  NOW,
);
const derOf = (der: string) => asn1.fromDer(der, { decodeBitStrings: false } as never);
const DER = { words: list('\x30\x80|\x30\x00|\x84\xff\xff\xff\xff|\x05\x00'), limit: LIMITS.requestBytes };
const NESTED_DER = ['⟦\x30\x80⟧', '\x30\x80⟦\x05\x00⟧\0\0'];

const certificates: Target[] = [
  {
    ...DER,
    name: 'certificates',
    seeds: [latin1(certificate.x509.raw)],
    parse: (der) => trust.verify(UnverifiedCertificate.read(bytes(der)), { role: 'gateway' }, NOW),
    // Revocation goes by the serial number, but grants and cursors by the fingerprint.
    check: ({ fingerprint }) => assert.equal(fingerprint, certificate.fingerprint),
    worst: NESTED_DER,
  },
  {
    ...DER,
    name: "certificates' claims",
    seeds: [latin1(certificate.x509.raw)],
    parse: (der) => UnverifiedCertificate.read(bytes(der)).claims(),
    check: ({ notBefore, notAfter }) => assert.ok(Number.isFinite(notBefore + notAfter), 'A date is no number'),
    worst: [],
  },
  {
    ...DER,
    name: 'anchors',
    seeds: [latin1(anchor.x509.raw)],
    parse: (der) => readAnchors(pem('CERTIFICATE', der)),
    check: ([{ fingerprint }]) => assert.equal(fingerprint, anchor.fingerprint),
    worst: NESTED_DER,
  },
  {
    ...DER,
    name: 'signing requests',
    seeds: [latin1(Buffer.from(signingRequest, 'base64'))],
    parse: (der) => readSigningRequest(pem('CERTIFICATE REQUEST', der)),
    check: ({ name, publicKey }) => assert.ok(name === 'london' && publicKey.equals(key.publicKey)),
    worst: NESTED_DER,
  },
  {
    ...DER,
    name: 'revocation lists',
    seeds: [latin1(crl)],
    parse: (der) => readRevocationList(bytes(der), anchor),
    check: (read) => assert.deepEqual(read, { thisUpdate: NOW, revoked }),
    limit: LIMITS.answerBytes,
    worst: NESTED_DER,
  },
  {
    ...DER,
    name: 'revocation lists that their CA has signed',
    seeds: [latin1(toDer(itemsOf(derOf(latin1(crl)))[0]))],
    parse(body) {
      let der: Buffer = bytes(body);
      try {
        der = signedDer(derOf(body), ca);
      } catch {
        // What is no ASN.1 goes unsigned.
      }
      return readRevocationList(der, anchor);
    },
    check: (read) =>
      assert.ok([read.thisUpdate, ...read.revoked.map(({ at }) => at)].every(Number.isFinite), 'A date is no number'),
    worst: [],
  },
];

const LOCK: Lock = {
  at: formatTime(NOW),
  epoch: 1,
  policy: 'a',
  capsule: { base: [], rows: [] },
  suite: DEFAULT_SUITE,
};
const signedLock = fileHead.sign(LOCK, key, certificate);
const [HEADER, CLAIMS] = signedLock.split('.').map((part) => Buffer.from(part, 'base64url').toString());
const tokenKeys = SUITE_NAMES.map((name) => new TokenKeys(new Suite(name), SECRET));
const answers = tokenKeys.map((keys) => latin1(keys.sealAnswer(CONTEXT, SECRET)));
const proofs = tokenKeys.flatMap((keys) => [keys.mac(CONTEXT), keys.bind(CONTEXT, SECRET)]);
const WRITE = { dataId: 'roads', timestamp: formatTime(NOW), nonce: 'n'.repeat(22), readings: [{ speed: 1 }] };
const writes = tokenKeys.map((keys) => latin1(sealWrite('ab'.repeat(16), keys, WRITE)));
const gateway: any = { keys: { cursorKey: async () => SECRET } };
const plan: any = { source: { version: 3 }, order: {} };
const positions = [
  { key: 7, value: null },
  { key: '山田 "x"', value: 1.5 },
];
const cursors = await Promise.all(positions.map((next) => sealCursor(gateway, CONTEXT, plan, next)));
async function* chunksOf(whole: Buffer, size: number) {
  for (let at = 0; at < whole.length; at += size) yield whole.subarray(at, at + size);
}
const files = await Promise.all(
  [5, 32].map(async (size) =>
    latin1(await buffer(sealFile(chunksOf(SECRET, size), LOCK, SECRET, { key, certificate } as any))),
  ),
);
/** Base64 can spell the same bytes in several ways, so it is the bytes that must be unchanged. */
const assertAmong = (seeds: string[], input: string, encoding: BufferEncoding) =>
  assert.ok(
    seeds.some((seed) => Buffer.from(seed, encoding).equals(Buffer.from(input, encoding))),
    'It was altered',
  );
const REQUEST = { limit: LIMITS.requestBytes, worst: ['⟦A⟧'] };

const envelopes: Target[] = [
  {
    ...REQUEST,
    name: 'cursors',
    seeds: cursors,
    parse: (cursor) => openCursor(gateway, CONTEXT, cursor),
    check({ after }, cursor) {
      assertAmong(cursors, cursor, 'base64url');
      assert.deepEqual(after, positions[Number(after.key !== 7)]);
    },
  },
  {
    ...REQUEST,
    name: 'signed messages',
    seeds: [signedLock],
    parse: (jws) => fileHead.fromGateway(jws, trust, certificate, NOW),
    check: (claims) => assert.deepEqual(claims, LOCK),
    worst: ['⟦A⟧', '⟦.⟧', '⟦W1tb⟧.e30.AA', `${signedLock.split('.')[0]}.⟦W1tb⟧.AA`],
  },
  {
    ...REQUEST,
    name: 'messages that a peer has signed',
    seeds: [`${HEADER}\n${CLAIMS}`, `{"alg":"ES256","typ":"${fileHead.typ}"}\n${CLAIMS}`],
    words: list('none|JWT|HS256|[]|{}|"exp":0,|"x5c":[0],|"crit":1,'),
    ways: ['verify', 'signerOf', 'unverifiedClaims'],
    parse(text, method) {
      const signed = text
        .split('\n', 2)
        .map((part) => Buffer.from(part).toString('base64url'))
        .join('.');
      return fileHead[method](`${signed}.${key.sign(bytes(signed)).toString('base64url')}`, key.publicKey);
    },
    worst: [`${HEADER}\n{"capsule":{"base":[⟦0,⟧0]}}`],
  },
  {
    name: 'sealed answers',
    seeds: answers,
    ways: tokenKeys,
    parse: (sealed, keys) => keys.openAnswer(CONTEXT, bytes(sealed)),
    check(page, sealed, keys) {
      assertAmong([answers[tokenKeys.indexOf(keys)]], sealed, 'latin1');
      assert.deepEqual(page, SECRET);
    },
    limit: LIMITS.answerBytes,
    worst: ['⟦A⟧'],
  },
  {
    ...REQUEST,
    name: 'MACs and bindings',
    seeds: proofs,
    ways: tokenKeys,
    parse: (proof, keys) => keys.verifyMac(CONTEXT, proof) || keys.verifyBinding(CONTEXT, SECRET, proof) || undefined,
    check: (_, proof) => assertAmong(proofs, proof, 'base64url'),
  },
  {
    ...REQUEST,
    name: "devices' writes",
    seeds: writes,
    ways: tokenKeys,
    parse: (body, keys) => capabilityOfWrite(bytes(body)) && writeRequestSchema.parse(openWrite(keys, bytes(body))),
    check(request, body) {
      assertAmong(writes, body, 'latin1');
      assert.deepEqual(request, WRITE);
    },
    worst: ['\x01⟦A⟧'],
  },
  {
    name: 'CoAP blocks',
    seeds: ['', '\x0e', '\x01\x26', '\xff\xff\xf6'],
    parse: (value) => readBlock(bytes(value)),
    check: (block, value) => assert.equal(latin1(writeBlock(block)), latin1(bytes(value)).replace(/^\0+/, '')),
    limit: 65_535,
    worst: ['⟦\xff⟧'],
  },
  {
    name: 'group files',
    seeds: files,
    words: list('\0\0\0\0|\xff\xff\xff\xff'),
    ways: [65_536, 97],
    parse: (file, size) => buffer(openFile(chunksOf(bytes(file), size), trust, async () => SECRET)),
    check: (contents) => assert.deepEqual(contents, SECRET),
    // Of one piece. A file has no limit.
    limit: 2 ** 20,
    worst: ['sekisho-group/1\n\0\x0f\x7f\x7f⟦A⟧', `${files[0]}⟦\0⟧`],
  },
];

const addresses: Target[] = [
  {
    ...REQUEST,
    name: 'CoAP addresses',
    seeds: list('coap://gateway.test|coap://192.0.2.1:5684/|coap://[2001:db8::1]:1'),
    parse: coapAddress,
    check: ({ host, port }) => assert.ok(host !== '' && port >= 0 && port < 65_536),
    worst: ['coap://⟦a.⟧', 'coap://[⟦:⟧]'],
  },
  {
    ...REQUEST,
    name: 'pkcs11 URIs',
    seeds: [
      'pkcs11:token=My%20token;object=key?module-path=/lib/p11.so&pin-value=hush',
      'pkcs11:serial=1;model=m;type=private;object=key.0123abcd?pin-source=file:/pin&module-path=p11.so',
    ],
    words: list('?|;object=|:object=|%00|%ff|%'),
    parse: (uri) => (isOnToken(uri) ? parseKeyUri(uri) : undefined),
    echoes: true,
    check({ object, module, token }, uri) {
      // A successor under the same name would be the old key itself.
      const beside = parseKeyUri(uriBeside(uri));
      assert.notEqual(beside.object, object);
      assert.deepEqual([beside.module, beside.token], [module, token]);
    },
    worst: ['pkcs11:⟦;⟧', 'pkcs11:token=⟦%⟧', 'pkcs11:⟦pin-value=⟧'],
  },
];

/** Of each type but string and anyURI, which take any text. */
const VALUES = {
  boolean: 'true',
  integer: '-12',
  double: '1.5e3',
  date: '2016-02-29+09:00',
  time: '24:00:00Z',
  dateTime: '-0001-12-31T23:59:59.5-14:00',
  dayTimeDuration: '-P1DT2H3M4.5S',
  yearMonthDuration: 'P1Y2M',
  hexBinary: '0aFF',
  base64Binary: 'YWJj ZA==',
  x500Name: 'CN=A\\2c B+O="C, D",C=JP',
  rfc822Name: 'a.b@example.test',
  ipAddress: '[::1]/[ffff::]:80-90',
  dnsName: '*.example.test:80',
};
const engine = engineFrom(xPolicy([xRule('r', 'Permit', xTarget({ action: 'GET' }))]));
const ACTION = 'urn:oasis:names:tc:xacml:1.0:action:action-id';
const inXml = (inside: string) =>
  `<Request xmlns="${NAMESPACE}" ReturnPolicyIdList="true"><Attributes Category="${CATEGORIES.Action}">${inside}</Attributes></Request>`;
const xmlValue = (type: string, text: string) =>
  `<Attribute AttributeId="${ACTION}" IncludeInResult="true"><AttributeValue DataType="${DATA_TYPES[type].id}">${text}</AttributeValue></Attribute>`;
const inJson = (value: string, type = '') =>
  `{"Request":{"Action":{"Attribute":[{"AttributeId":"${ACTION}","IncludeInResult":true,${type && `"DataType":"${type}",`}"Value":${value}}]}}}`;
const XACML = {
  limit: XACML_LIMITS.requestBytes,
  parse(text: string) {
    const answer = exchange(engine, text, 'request', NOW);
    // A request that is well-formed but wrong is refused in the response.
    const { decision, error } = answer.result;
    if (error) assert.ok(decision.startsWith('Indeterminate') && answer.response.includes(error.code));
    return error ? undefined : answer;
  },
  check: ({ format, response }) =>
    assert.ok(format === 'json' ? JSON.parse(response).Response : parseXml(response, 'response').one('Result')),
};

const xacml: Target[] = [
  {
    name: 'XACML values',
    seeds: Object.values(VALUES),
    words: list('INF|NaN|Z|T|+14:00|\\'),
    ways: Object.keys(VALUES).map((name) => DATA_TYPES[name]),
    parse: (text, type) => typedValue(type, text),
    refusal: Indeterminate,
    check(value, _, { key = (same) => same, ...type }: DataType) {
      assert.ok(new Set([key(value)]).has(key(typedValue(type, type.format(value)))), type.format(value));
    },
    limit: XACML_LIMITS.requestBytes,
    worst: ['⟦1⟧x', 'PT1.⟦1⟧', '⟦a.⟧', 'a=⟦ ⟧"'],
  },
  {
    ...XACML,
    name: 'XACML requests in XML',
    seeds: [xmlValue('string', 'G&#69;<![CDATA[T]]>'), `<Content><a/></Content>${xmlValue('date', VALUES.date)}`].map(
      inXml,
    ),
    words: list('<!DOCTYPE a>|<!---->|&amp;|&#0;|&x;|<a/>|<Attribute/>| xmlns=""|x:|<?a?>'),
    worst: [
      inXml('⟦<a>⟧'),
      inXml('⟦<Atribute/>⟧'),
      inXml(`⟦${xmlValue('string', 'a')}⟧`),
      inXml(xmlValue('string', '⟦&lt;⟧')),
    ],
  },
  {
    ...XACML,
    name: 'XACML requests in JSON',
    seeds: [
      inJson('"GET"'),
      inJson('[1,2.0]'),
      inJson('["P1Y"]', 'yearMonthDuration'),
      '{"Request":{"Category":[{"CategoryId":"Action"}]}}',
    ],
    words: list('[]|{}|""|true|\\u0000|\\ud800|Category|Value|xpathExpression'),
    worst: ['⟦[⟧', '{⟦,⟧', '{"a⟦\u0301\u0316⟧":1}', inJson('[⟦1,⟧1]'), inJson('"⟦\\n⟧"')],
  },
];

export const TARGETS = [...cells, ...queries, ...certificates, ...envelopes, ...addresses, ...xacml];

/** One of a target's `worst`, grown to nearly so many bytes of UTF-8. */
export function grown(shape: string, size: number) {
  const parts = shape.split(/[⟦⟧]/);
  const sizeOf = (odd: number) => Buffer.byteLength(parts.filter((_, at) => at % 2 === odd).join(''));
  const times = Math.floor((size - sizeOf(0)) / sizeOf(1));
  return parts.map((part, at) => (at % 2 ? part.repeat(times) : part)).join('');
}
