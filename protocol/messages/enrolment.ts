import { ADDRESSES_SCHEMA, DATA_BY_COUNTRY_SCHEMA } from '../certificates/profile.js';
import { closed, extensible, listOf, Schema, TEXT, TIME } from '../input/schema.js';
import { IDENTIFIER } from '../names.js';
import { RANDOM_ID } from './fields.js';
import { SignedMessage } from './signed.js';

const HOSTS_SCHEMA = listOf(
  { type: 'string', pattern: '^[A-Za-z0-9.:-]{1,253}$', description: 'a host name or an IP address' },
  16,
);

/** What a party asks its CA for. Its name is the common name of the PKCS#10 request. */
export interface CertificateRequest {
  csr: string;
  /** A device does not ask by itself: its gateway vouches for it. */
  role: 'application' | 'gateway' | 'platform' | 'device';
  type?: string;
  /** Where it calls from. */
  addresses: string[];
  /** The names at which a server is reached. */
  hosts: string[];
  wants: Record<string, string[]>;
}

export const certificateRequestSchema = new Schema<CertificateRequest>(
  'certificate request',
  closed(
    { csr: { type: 'string', maxLength: 8192 }, role: { enum: ['application', 'gateway', 'platform'] } },
    {
      type: IDENTIFIER,
      addresses: { ...ADDRESSES_SCHEMA, default: [] },
      hosts: { ...HOSTS_SCHEMA, default: [] },
      wants: { ...DATA_BY_COUNTRY_SCHEMA, default: {} },
    },
  ),
);

export interface RequestState {
  id: string;
  status: 'pending' | 'approved' | 'rejected';
  /** PEM, once approved. */
  certificate?: string;
  /** What was left out of the certificate and why, or why the request was rejected. */
  notes: string[];
}

export const requestStateSchema = new Schema<RequestState>(
  "CA's answer",
  extensible(
    { id: RANDOM_ID, status: { enum: ['pending', 'approved', 'rejected'] }, notes: listOf(TEXT) },
    { certificate: TEXT },
  ),
);

/** Signed with the key of the certificate to be renewed. `csr` has the same key, or the one that is to replace it. */
export const renewalRequest = new SignedMessage(
  'sekisho-renewal+jwt',
  new Schema<{ csr: string; at: string }>('renewal request', closed({ csr: TEXT, at: TIME })),
);
