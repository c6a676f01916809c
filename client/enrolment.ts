import { createPublicKey } from 'node:crypto';
import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { type Certificate, UnverifiedCertificate } from '../protocol/certificates/certificate.js';
import { keyFingerprint } from '../protocol/certificates/keys.js';
import { createSigningRequest } from '../protocol/certificates/x509.js';
import { SekishoError } from '../protocol/errors.js';
import { HOME_FILES, readTextFile, writePrivateFile } from '../protocol/home/files.js';
import { readKey } from '../protocol/home/identity.js';
import { TrustFolder } from '../protocol/home/trust-folder.js';
import { type CertificateRequest, type RequestState, requestStateSchema } from '../protocol/messages/enrolment.js';
import type { Clock } from '../protocol/time.js';
import { Peer } from '../protocol/transport/peer.js';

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
  return { ...terms, csr: await createSigningRequest(readKey(join(home, HOME_FILES.key)), name, country) };
}

export async function sendRequest(
  applicant: Applicant,
  clock: Clock,
): Promise<RequestState & { keyFingerprint: string }> {
  const state = await callCa(applicant, clock, '/v1/requests', JSON.stringify(await certificateRequestOf(applicant)));
  writePrivateFile(join(applicant.home, PENDING_FILE), state.id);
  return { ...state, keyFingerprint: keyFingerprint(createPublicKey(readKey(join(applicant.home, HOME_FILES.key)))) };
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
  if (state.status === 'approved') installCertificate(applicant, state.certificate ?? '', clock);
  if (state.status !== 'pending') rmSync(file);
  return state;
}

export function installCertificate({ home, name, country, terms }: Applicant, pem: string, clock: Clock): Certificate {
  const certificate = new TrustFolder(home)
    .current()
    .verify(UnverifiedCertificate.read(pem), { role: terms.role, name, country }, clock());
  if (!certificate.x509.checkPrivateKey(readKey(join(home, HOME_FILES.key)))) {
    throw new SekishoError('certificate-wrong-party', "The CA's certificate is for another key than this home's.");
  }
  writePrivateFile(join(home, HOME_FILES.certificate), certificate.pem);
  return certificate;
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
  const peer = new Peer({
    label: `the CA of ${country}`,
    url: ca,
    expect: { role: 'ca', country },
    trust: trust.current,
    clock,
  });
  try {
    return requestStateSchema.parse((await peer.call(path, { body })).body);
  } finally {
    peer.close();
  }
}
