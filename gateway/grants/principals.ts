import type { NgsiCall } from '../../policies/xacml/attributes.js';
import type { Certificate } from '../../protocol/certificates/certificate.js';

/** An application as the tables see it. A certificate is one. */
export interface Applicant {
  name: string;
  country: string;
  type: string;
  label: string;
  fingerprint: string;
  notAfter: number;
  profile: { addresses: readonly string[]; role?: string };
  allowsData(country: string, dataId: string): boolean;
}

/** Stands in for a grant where the gateway itself knows the caller. The tables are asked anew for each request. */
export interface Pass {
  /** How the audit log names the credential. */
  id: string;
  applicant: Applicant;
  roles: readonly string[];
  authentication: number;
  /** Whether the credential is still in the database. Ending one must renew every epoch. */
  stands?: () => Promise<boolean>;
  /** The admin who is taking this application's view. */
  viewer?: string;
  /** What it asked of the NGSIv2 door. */
  call?: NgsiCall;
  /** The folders whose say in reading a rule of another kind has replaced. */
  waived?: string[];
  /** Why it can have no privacy data, where that is so. */
  barred?: string;
  /** What a proof has shown of its holder. */
  revealed?: Record<string, string>;
}

export function applicantFor(
  { name, country, type }: Pick<Applicant, 'name' | 'country' | 'type'>,
  notAfter: number,
  address: string | undefined,
): Applicant {
  return {
    name,
    country,
    type,
    label: `${name} (${country})`,
    fingerprint: '',
    notAfter,
    profile: { addresses: address === undefined ? [] : [address] },
    allowsData: () => true,
  };
}

/** A platform acts under the type of the application that delegated to it. Its certificate, like a device's, lists no data. */
export function asReceiver(certificate: Certificate, type: string): Applicant {
  if (certificate.role === 'application') return certificate;
  const { name, country, label, fingerprint, notAfter, profile } = certificate;
  return { name, country, type, label, fingerprint, notAfter, profile, allowsData: () => true };
}
