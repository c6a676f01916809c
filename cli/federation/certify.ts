import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { type Applicant, certificateRequestOf, install } from '../../client/enrolment.js';
import { HOME_FILES } from '../../home/files.js';
import { readIdentity } from '../../home/identity.js';
import { isDueForRenewal } from '../../home/renewal.js';
import { TrustFolder } from '../../home/trust-folder.js';
import type { Certification } from '../../policies/certify.js';
import type { Authority } from '../../privacy-ca/home.js';
import { approve, certifier, type StoredRequest, submit } from '../../privacy-ca/requests.js';
import { latestCertificates } from '../../privacy-ca/revocation.js';
import { SekishoError } from '../../protocol/errors.js';
import { fold } from '../../protocol/names.js';

/** Takes a home through request and approval, unless its certificate is still the right one. Returns what to tell the user. */
export async function ensureCertified(applicant: Applicant, authority: Authority): Promise<string[]> {
  const isApplicant = ({ name, role }: StoredRequest): boolean =>
    name === applicant.name && role === applicant.terms.role;
  if ((await latestCertificates(authority)).find(isApplicant)?.revoked_at) {
    return ['Its certificate is revoked. For a new one: "sekisho cert request --new-key", and the CA\'s approval.'];
  }
  const certification = (await certifier(authority))(applicant.terms);
  if (applicant.terms.role === 'application' && Object.keys(certification.data).length === 0) {
    rmSync(join(applicant.home, HOME_FILES.certificate), { force: true });
    return [...certification.leftOut, 'Nothing that it wants may be certified, so it has no certificate.'];
  }
  if (!holdsRightCertificate(applicant, certification, authority.clock())) {
    const { id } = await submit(authority, await certificateRequestOf(applicant));
    const { certificate = '' } = await approve({ ...authority, reason: 'The federation file names it.' }, id, {
      replace: true,
    });
    install(applicant, certificate, authority.clock);
  }
  return certification.leftOut;
}

function holdsRightCertificate(
  { home, name, country, terms }: Applicant,
  allowed: Certification,
  now: number,
): boolean {
  const { role, type = '', addresses, hosts } = terms;
  try {
    const trust = new TrustFolder(home).current();
    const identity = readIdentity(home);
    const held = trust.verify(identity.presented, { role, name, country }, now);
    return (
      !isDueForRenewal(identity, trust, now) &&
      held.notAfter <= allowed.notAfter &&
      isDeepStrictEqual(held.profile, { role, country, type: fold(type), addresses, data: allowed.data }) &&
      hosts.every((host) => held.x509.subjectAltName?.split(', ').some((entry) => entry.endsWith(`:${host}`)))
    );
  } catch (error) {
    if (error instanceof SekishoError) return false;
    throw error;
  }
}
