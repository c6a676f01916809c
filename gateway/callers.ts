import type { Context } from '../policies/decision.js';
import { AUTHENTICATION } from '../policies/rules/context.js';
import type { NgsiCall } from '../policies/xacml/attributes.js';
import { AddressRanges } from '../protocol/addresses.js';
import type { Certificate } from '../protocol/certificates/certificate.js';
import { ADDRESSES_SCHEMA } from '../protocol/certificates/profile.js';
import { closed, listOf, mapOf } from '../protocol/input/schema.js';
import { COUNTRY, PARTY_NAME } from '../protocol/names.js';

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

/** What a gateway's admin says of callers, for rules to use. */
export interface CallerSettings {
  callers?: { application: string; country: string; roles?: string[]; trust?: number }[];
  /** Address ranges by the name of a place. */
  locations?: Record<string, string[]>;
}

export const CALLER_SETTINGS = {
  callers: listOf(
    closed(
      { application: PARTY_NAME, country: COUNTRY },
      { roles: listOf(PARTY_NAME), trust: { type: 'integer', minimum: 0 } },
    ),
  ),
  locations: mapOf(PARTY_NAME, ADDRESSES_SCHEMA),
};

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

const compiled = new WeakMap<string[], AddressRanges>();

/** All of it comes from a certificate, a connection, a credential or the configuration; none from what a request says. */
export function contextOf(
  { callers = [], locations = {} }: CallerSettings,
  { name, country, profile: { addresses, role = 'application' } }: Pick<Applicant, 'name' | 'country' | 'profile'>,
  pass?: Pick<Pass, 'roles' | 'authentication' | 'revealed'>,
): Context {
  const listed =
    role === 'platform' ? undefined : callers.find((one) => one.application === name && one.country === country);
  const isThere = (ranges: string[]): boolean | undefined => {
    if (!compiled.has(ranges)) compiled.set(ranges, new AddressRanges(ranges));
    return compiled.get(ranges)!.covers(addresses);
  };
  const places = Object.keys(locations).map((place) => [place, isThere(locations[place]!)] as const);
  return {
    application: ['platform', 'group', 'anonymous'].includes(role) ? undefined : name,
    ...(pass?.revealed && { credential: pass.revealed }),
    ...(role === 'group' && { anyMember: true }),
    roles: [role, ...(listed?.roles ?? []), ...(pass?.roles ?? [])],
    addresses,
    // A caller that may or may not be in some place has no known location.
    locations: places.some(([, there]) => there === undefined)
      ? undefined
      : places.flatMap(([place, there]) => (there ? place : [])),
    authentication: pass?.authentication ?? AUTHENTICATION.certificate,
    trust: listed?.trust,
  };
}
