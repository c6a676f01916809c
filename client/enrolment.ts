import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { caPeer, catchUpWithCas } from '../home/ca-peer.js';
import { writePrivateFile } from '../home/files.js';
import { installCertificate, keyToCertify } from '../home/identity.js';
import { TrustFolder } from '../home/trust-folder.js';
import type { Certificate } from '../protocol/certificates/certificate.js';
import { keyFingerprint } from '../protocol/certificates/keys.js';
import { createSigningRequest } from '../protocol/certificates/x509.js';
import { SekishoError } from '../protocol/errors.js';
import { readTextFile } from '../protocol/input/small-text.js';
import { type CertificateRequest, type RequestState, requestStateSchema } from '../protocol/messages/enrolment.js';
import type { Clock } from '../protocol/time.js';

/** Holds the id of the request that awaits the CA's operator. */
const PENDING_FILE = 'pending-request';

/** A party that wants a certificate: an application, a gateway or the platform. */
export interface Applicant {
  home: string;
  name: string;
  country: string;
  /** The URL of its country's CA. */
  ca: string;
  terms: Omit<CertificateRequest, 'csr'>;
}

/** Only this, which holds the public key, ever leaves the home. */
export async function certificateRequestOf({ home, name, country, terms }: Applicant): Promise<CertificateRequest> {
  return { ...terms, csr: await createSigningRequest(keyToCertify(home), name, country) };
}

export async function sendRequest(
  applicant: Applicant,
  clock: Clock,
  newKey = false,
): Promise<RequestState & { keyFingerprint: string }> {
  const key = keyToCertify(applicant.home, { newKey });
  const state = await callCa(applicant, clock, '/v1/requests', JSON.stringify(await certificateRequestOf(applicant)));
  writePrivateFile(join(applicant.home, PENDING_FILE), state.id);
  return { ...state, keyFingerprint: keyFingerprint(key.publicKey) };
}

/** Asks what became of the request, and installs the certificate once there is one. */
export async function collect(applicant: Applicant, clock: Clock): Promise<RequestState> {
  const file = join(applicant.home, PENDING_FILE);
  if (!existsSync(file)) {
    throw new SekishoError(
      'input-invalid',
      `${applicant.home} awaits no certificate. Ask for one with "sekisho cert request".`,
    );
  }
  const state = await callCa(applicant, clock, `/v1/requests/${encodeURIComponent(readTextFile(file).trim())}`);
  if (state.status === 'approved') install(applicant, state.certificate ?? '', clock);
  if (state.status !== 'pending') rmSync(file);
  return state;
}

export function install({ home, name, country, terms }: Applicant, pem: string, clock: Clock): Certificate {
  return installCertificate(home, pem, { role: terms.role, name, country }, clock());
}

async function callCa(
  { home, country, ca }: Applicant,
  clock: Clock,
  path: string,
  body?: string,
): Promise<RequestState> {
  const trust = new TrustFolder(home);
  if (!trust.anchorOf(country)) {
    throw new SekishoError(
      'input-invalid',
      `${home} does not trust its own country's CA yet. Run "sekisho trust add" for ${country}.`,
    );
  }
  await catchUpWithCas(trust, [country]);
  const peer = caPeer({ country, ca }, trust, clock);
  try {
    return requestStateSchema.parse((await peer.call(path, { body })).body);
  } finally {
    peer.close();
  }
}
