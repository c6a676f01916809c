import { AddressRanges } from '../protocol/addresses.js';
import { ADDRESSES_SCHEMA } from '../protocol/certificates/profile.js';
import { closed, listOf, mapOf } from '../protocol/input/schema.js';
import type { Model } from '../protocol/model.js';
import { COUNTRY, fold, lookUp, PARTY_NAME } from '../protocol/names.js';
import type { Context } from './decision.js';
import type { DataTraits, PolicyRequest } from './evaluate.js';
import { type FullQuestion, requestFor } from './explain.js';
import { AUTHENTICATION } from './rules/context.js';
import type { XacmlQuestion } from './xacml/attributes.js';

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

/** All that a gateway adds to a question: its model, its sources and what it knows of callers. It is plain JSON. */
export interface Site extends CallerSettings {
  model: Model;
  /** The data IDs that it serves. */
  sources: Record<string, DataTraits & Pick<XacmlQuestion, 'ngsi'>>;
  /** Its NGSIv2 endpoint, or false for none. Where this is left out, tools allow for either. */
  ngsi?: { applicationId?: string } | false;
}

/** As much as a tool knows of the gateway that will enforce a policy: all of it, its model, its data IDs or nothing. */
export interface GatewayFacts {
  dataIds?: readonly string[];
  model?: Model;
  site?: Site;
}

export function factsOf(site: Site): Required<GatewayFacts> & { dataIds: string[] } {
  return { dataIds: Object.keys(site.model), model: site.model, site };
}

const compiled = new WeakMap<string[], AddressRanges>();

/** What rules may ask about a caller. All of it comes from a certificate, a connection, a credential or the configuration; none from what a request says. */
export function contextOf(
  { callers = [], locations = {} }: CallerSettings,
  {
    name,
    country,
    profile: { addresses, role = 'application' },
  }: { name: string; country: string; profile: { addresses: readonly string[]; role?: string } },
  credential?: { roles: readonly string[]; authentication: number; revealed?: Record<string, string> },
): Context & Pick<PolicyRequest, 'anyMember'> {
  const listed =
    role === 'platform' ? undefined : callers.find((one) => one.application === name && one.country === country);
  const isThere = (ranges: string[]): boolean | undefined => {
    if (!compiled.has(ranges)) compiled.set(ranges, new AddressRanges(ranges));
    return compiled.get(ranges)!.covers(addresses);
  };
  const places = Object.keys(locations).map((place) => [place, isThere(locations[place]!)] as const);
  return {
    application: ['platform', 'group', 'anonymous'].includes(role) ? undefined : name,
    ...(credential?.revealed && { credential: credential.revealed }),
    ...(role === 'group' && { anyMember: true }),
    roles: [role, ...(listed?.roles ?? []), ...(credential?.roles ?? [])],
    addresses,
    // A caller that may or may not be in some place has no known location.
    locations: places.some(([, there]) => there === undefined)
      ? undefined
      : places.flatMap(([place, there]) => (there ? place : [])),
    authentication: credential?.authentication ?? AUTHENTICATION.certificate,
    trust: listed?.trust,
  };
}

/** What a gateway adds to every request about one data ID. */
export function dataAt(
  { model, sources }: Site,
  dataId: string,
): Pick<PolicyRequest, 'dataId' | 'model' | 'source' | 'ngsi'> {
  const source = lookUp(sources, dataId);
  return { dataId, model, source: source ?? { offered: false }, ngsi: source?.ngsi };
}

/** What is known of one data ID, which a tool may be given in any letter case. */
export function dataOf({ model, site }: GatewayFacts, given: string): ReturnType<typeof dataAt> {
  const known = site?.model ?? model ?? {};
  const dataId = Object.hasOwn(known, given)
    ? given
    : (Object.keys(known).find((id) => fold(id) === fold(given)) ?? given);
  return site ? dataAt(site, dataId) : { dataId, model };
}

/** A tool's question, with all that is known of the gateway. */
export function askedOf(facts: GatewayFacts, question: FullQuestion): FullQuestion {
  return facts.site ? askedAt(facts.site, question) : { ...question, ...dataOf(facts, question.dataId) };
}

/** A tool's question as this gateway would put it for a real caller. Where the question gives a value itself, that one counts. */
export function askedAt(site: Site, question: FullQuestion): FullQuestion {
  const { application = '', addresses = [], country, roles = [], authentication } = requestFor(question);
  const profile = { addresses, role: roles[0] };
  const known = contextOf(
    site,
    { name: application, country, profile },
    { roles: roles.slice(1), authentication: authentication! },
  );
  return {
    ...question,
    ...known,
    ...dataOf({ site }, question.dataId),
    locations: question.locations ?? known.locations,
    trust: question.trust ?? known.trust,
  };
}
