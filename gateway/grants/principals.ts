import type { NgsiCall } from '../../policies/xacml/attributes.js';
import type { Certificate } from '../../protocol/certificates/certificate.js';
import type { Grant } from './grants.js';

/** A party as policy sees it. A certificate is one. */
export interface Subject {
  name: string;
  country: string;
  type: string;
  label: string;
  fingerprint: string;
  notAfter: number;
  profile: { addresses: readonly string[]; role?: string };
  allowsData(country: string, dataId: string): boolean;
}

/** Who asks, once an endpoint has proved it: the holder of a token, or a caller that the gateway knows by itself. */
export type Principal = Grant | DirectPrincipal;

/** A caller without a token, such as an API key's holder or an audience. It has no grant, so today's policy alone decides. */
export interface DirectPrincipal {
  kind: 'direct';
  /** How the audit log names the credential. */
  id: string;
  subject: Subject;
  roles: readonly string[];
  authentication: number;
  /** Whether the credential is still in the database. Ending one must renew every epoch. */
  isValid?: () => Promise<boolean>;
  /** The admin who is taking this application's view. */
  viewer?: string;
  /** The HTTP request, for XACML policies that ask about it. */
  call?: NgsiCall;
  /** It gets data under a `share` rule. */
  shared?: boolean;
  /** What a proof has shown of its holder. */
  revealed?: Record<string, string>;
}

export function subjectFor(
  { name, country, type }: Pick<Subject, 'name' | 'country' | 'type'>,
  notAfter: number,
  address: string | undefined,
  role?: string,
): Subject {
  return {
    name,
    country,
    type,
    label: `${name} (${country})`,
    fingerprint: '',
    notAfter,
    profile: { addresses: address === undefined ? [] : [address], role },
    allowsData: () => true,
  };
}

/** A platform acts under the type of the application that delegated to it. Its certificate, like a device's, lists no data. */
export function asReceiver(certificate: Certificate, type: string): Subject {
  if (certificate.role === 'application') return certificate;
  const { name, country, label, fingerprint, notAfter, profile } = certificate;
  return { name, country, type, label, fingerprint, notAfter, profile, allowsData: () => true };
}
