import { endOf } from '../formats/cells/periods.js';
import { type Certification, certify } from '../policies/certify.js';
import { keyFingerprint } from '../protocol/certificates/keys.js';
import { readSigningRequest } from '../protocol/certificates/signing-request.js';
import { quote, SekishoError } from '../protocol/errors.js';
import type { CertificateRequest, RequestState } from '../protocol/messages/enrolment.js';
import { fold } from '../protocol/names.js';
import { randomId } from '../protocol/suites.js';
import { formatTime } from '../protocol/time.js';
import { write } from '../runtime/database/database.js';
import { type Authority, SERVER_CERTIFICATE_LIFE } from './home.js';
import { signCertificate } from './issuer.js';
import { automatically, recordDecision } from './log.js';
import { currentPolicy } from './publishing.js';
import { checkKeyIsNotRevoked, supersede } from './revocation.js';
import type { CaDatabase, CaTables } from './schema.js';

/** Anyone may send a request, so the queue is bounded in length and in time. */
const MAX_PENDING = 1000;
const PENDING_MS = 30 * 86_400_000;

export type StoredRequest = CaTables['requests'];

/** A request as its operator sees it, with what approving it now would certify. */
export interface PendingRequest extends Omit<CertificateRequest, 'csr'> {
  id: string;
  name: string;
  keyFingerprint: string;
  receivedAt: number;
  certification: Certification;
}

/** Holds a request for the operator. Sending the same one again changes nothing. */
export async function submit(authority: Authority, request: CertificateRequest): Promise<RequestState> {
  const { db, clock } = authority;
  checkShape(request);
  const { name, publicKey } = await readSigningRequest(request.csr);
  const party = { name, role: request.role, key_fingerprint: keyFingerprint(publicKey) };
  return write(db, async (tx) => {
    const lapsed = await tx
      .deleteFrom('requests')
      .where('status', '=', 'pending')
      .where('received_at', '<', clock() - PENDING_MS)
      .returning(['id', 'name', 'role'])
      .execute();
    for (const old of lapsed)
      await recordDecision(
        automatically({ ...authority, db: tx }, 'Nobody decided it in time.'),
        'drop-request',
        old.name,
        {
          role: old.role,
          request: old.id,
        },
      );
    const pending = await tx.selectFrom('requests').selectAll().where('status', '=', 'pending').execute();
    const same = pending.find(
      (other) =>
        other.name === name &&
        other.key_fingerprint === party.key_fingerprint &&
        termsOf(requestOf(other)) === termsOf(request),
    );
    if (same) return stateOf(same);
    if (pending.length >= MAX_PENDING) {
      throw new SekishoError(
        'too-many-requests',
        `The CA holds ${MAX_PENDING} requests already. Ask its operator to clear them.`,
      );
    }
    const stored = { ...party, id: randomId(), request: JSON.stringify(request), received_at: clock(), notes: '[]' };
    return stateOf(
      await tx
        .insertInto('requests')
        .values({ ...stored, status: 'pending' })
        .returningAll()
        .executeTakeFirstOrThrow(),
    );
  });
}

export async function requestState({ db }: Authority, id: string): Promise<RequestState> {
  return stateOf(await find(db, id));
}

export async function pendingRequests(authority: Authority): Promise<PendingRequest[]> {
  const rows = await authority.db
    .selectFrom('requests')
    .selectAll()
    .where('status', '=', 'pending')
    .orderBy('received_at')
    .execute();
  const judge = await certifier(authority);
  return rows.map((row) => {
    const request = requestOf(row);
    const { role, type, addresses, hosts, wants } = request;
    const { id, name, key_fingerprint: keyFingerprint, received_at: receivedAt } = row;
    return { id, name, role, type, addresses, hosts, wants, keyFingerprint, receivedAt, certification: judge(request) };
  });
}

/** Certifies the part of a request that the certify table allows. `replace` lets a new key take a name that is in use. */
export function approve(authority: Authority, id: string, { replace = false } = {}): Promise<RequestState> {
  return write(authority.db, async (db) => {
    const row = await findPending(db, id);
    const request = requestOf(row);
    const now = authority.clock();
    const { data, notAfter, leftOut } = (await certifier({ ...authority, db }))(request);
    if (request.role === 'application' && Object.keys(data).length === 0) {
      throw new SekishoError(
        'certification-refused',
        [`Nothing that ${row.name} wants may be certified.`, ...leftOut].join('\n'),
      );
    }
    await checkKeyIsNotRevoked(db, row);
    if (!replace) await checkNameIsFree(db, row, now);
    const { role, addresses, hosts } = request;
    const profile = { role, country: authority.config.country, type: fold(request.type ?? ''), addresses, data };
    const subject = { ...(await readSigningRequest(request.csr)), name: row.name, profile, hosts };
    const issued = await signCertificate(authority, subject, now, notAfter);
    await recordDecision({ ...authority, db }, 'approve', row.name, {
      role,
      request: id,
      serial: issued.serial,
      key: row.key_fingerprint,
      until: formatTime(issued.notAfter),
      data,
    });
    await supersede({ ...authority, db }, row, now);
    return decide(db, id, {
      status: 'approved',
      notes: JSON.stringify(leftOut),
      serial: issued.serial,
      certificate: issued.pem,
      not_after: issued.notAfter,
      anchor: authority.anchor.fingerprint,
      latest: 1,
    });
  });
}

/** For a request that needs no operator. `reason` says why it needs none. */
export async function certifyAtOnce(
  authority: Authority,
  name: string,
  request: CertificateRequest,
  reason: string,
): Promise<RequestState> {
  const id = randomId();
  const { publicKey } = await readSigningRequest(request.csr);
  await authority.db
    .insertInto('requests')
    .values({
      id,
      name,
      role: request.role,
      key_fingerprint: keyFingerprint(publicKey),
      request: JSON.stringify(request),
      received_at: authority.clock(),
      status: 'pending',
      notes: '[]',
    })
    .execute();
  return approve(automatically(authority, reason), id, { replace: true });
}

export function reject(authority: Authority, id: string, reason: string): Promise<RequestState> {
  return write(authority.db, async (db) => {
    const { name, role } = await findPending(db, id);
    await recordDecision({ ...authority, db, reason }, 'reject', name, { role, request: id });
    return decide(db, id, { status: 'rejected', notes: JSON.stringify([reason]) });
  });
}

/** Judges requests by the certify table as it stands now. */
export async function certifier({
  db,
  clock,
}: Authority): Promise<(request: Omit<CertificateRequest, 'csr'>) => Certification> {
  const rows = (await currentPolicy(db))?.certify ?? [];
  return ({ role, type = '', wants }) =>
    role === 'application'
      ? certify(rows, type, wants, clock())
      : { data: {}, notAfter: endOf(SERVER_CERTIFICATE_LIFE, clock()), leftOut: [] };
}

function checkShape({ role, type, addresses, hosts, wants }: CertificateRequest): void {
  const wanting = Object.keys(wants).length > 0;
  if (role === 'application' && !(type && addresses.length > 0 && wanting && hosts.length === 0)) {
    throw new SekishoError(
      'message-malformed',
      'An application\'s request needs "type", "addresses" and "wants", and no "hosts".',
    );
  }
  if (role !== 'application' && (type || wanting || hosts.length === 0)) {
    throw new SekishoError('message-malformed', `A ${role}'s request needs "hosts", and no "type" or "wants".`);
  }
}

async function checkNameIsFree(
  db: CaDatabase,
  { name, role, key_fingerprint }: StoredRequest,
  now: number,
): Promise<void> {
  const holder = await db
    .selectFrom('requests')
    .select('serial')
    .where((eb) => eb.and({ name, role, status: 'approved' }))
    .where('key_fingerprint', '!=', key_fingerprint)
    .where('not_after', '>', now)
    .where('revoked_at', 'is', null)
    .executeTakeFirst();
  if (!holder) return;
  throw new SekishoError(
    'certification-refused',
    `Another key holds a live certificate for the ${role} ${quote(name)} (serial ${holder.serial}). If this is the same party, approve with --replace.`,
  );
}

async function find(db: CaDatabase, id: string): Promise<StoredRequest> {
  const row = await db.selectFrom('requests').selectAll().where('id', '=', id).executeTakeFirst();
  if (!row) throw new SekishoError('not-found', `The CA has no request ${quote(id)}.`);
  return row;
}

async function findPending(db: CaDatabase, id: string): Promise<StoredRequest> {
  const row = await find(db, id);
  if (row.status !== 'pending') throw new SekishoError('input-invalid', `Request ${id} is ${row.status} already.`);
  return row;
}

async function decide(db: CaDatabase, id: string, outcome: Partial<StoredRequest>): Promise<RequestState> {
  return stateOf(
    await db.updateTable('requests').set(outcome).where('id', '=', id).returningAll().executeTakeFirstOrThrow(),
  );
}

export function requestOf(row: StoredRequest): CertificateRequest {
  return JSON.parse(row.request) as CertificateRequest;
}

function termsOf({ role, type, addresses, hosts, wants }: CertificateRequest): string {
  return JSON.stringify([role, type, addresses, hosts, wants]);
}

export function stateOf({ id, status, certificate, notes }: StoredRequest): RequestState {
  return { id, status, certificate: certificate ?? undefined, notes: JSON.parse(notes) as string[] };
}

/** The latest certificate of an application, by which a gateway judges the receiver of a delegation. */
export async function applicationCertificate({ db }: Authority, name: string): Promise<string> {
  const row = name.includes('\0')
    ? undefined
    : await db
        .selectFrom('requests')
        .select('certificate')
        .where((eb) => eb.and({ name, role: 'application', latest: 1 }))
        .executeTakeFirst();
  if (!row?.certificate) throw new SekishoError('not-found', 'This CA has certified no such application.');
  return row.certificate;
}
