import { DateTime } from 'luxon';
import { isAddressRange } from '../../protocol/addresses.js';
import type { Dependency } from '../../protocol/console/summary.js';
import type { When } from '../../protocol/messages/rules.js';
import type { PolicyRequest } from '../evaluate.js';
import { AUTHENTICATION, compileWhen } from '../rules/context.js';
import type { GatewayFacts } from '../site.js';
import type { NgsiCall } from '../xacml/attributes.js';
import type { XacmlGate } from '../xacml/gate.js';
import { isRead, valuesNamed } from '../xacml/mentions.js';
import { addressesAround } from './addresses.js';
import { classesOf, productOf, subsetsOf } from './combinations.js';

/** What can differ between two requests of one caller. */
export type Circumstance = Pick<PolicyRequest, 'addresses' | 'locations' | 'authentication' | 'trust' | 'call'> & {
  at?: number;
};

/** One thing that can differ, with a value for each way in which the policy can take it. */
export interface Dimension {
  name: Dependency;
  values: Circumstance[];
  /** False where some of those ways were left out. */
  complete: boolean;
}

type Engines = XacmlGate['engines'];

const HOUR = 3_600_000;
const MOST_CONDITIONS = 24;
const MOST_CALLS = 24;
const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'];
/** Addresses that a rule is unlikely to name all of. */
const STRANGERS = ['203.0.113.254', '0.0.0.1', '2001:db8:ffff::1'];

/** The ways in which requests can differ that these conditions and XACML policies could notice. */
export function dimensionsOf(whens: readonly When[], engines: Engines, facts: GatewayFacts, at: number): Dimension[] {
  /** Keeps one candidate for each combination of the conditions that holds, fails or cannot be told. */
  const dimension = <Key extends keyof When>(
    name: Dependency,
    key: Key,
    candidatesOf: (conditions: NonNullable<When[Key]>[]) => Circumstance[],
    forXacml: Circumstance[] = [],
  ): Dimension => {
    const all = classesOf(
      whens.flatMap((when) => (when[key] === undefined ? [] : [when[key]])),
      JSON.stringify,
    ).map(([first]) => first!);
    const conditions = all.slice(0, MOST_CONDITIONS);
    const tests = conditions.map((condition) => compileWhen({ [key]: condition }));
    const values = classesOf(candidatesOf(conditions), (one) => tests.map((test) => test(one, one.at ?? at)).join());
    return {
      name,
      values: classesOf([...values.map(([first]) => first!), ...forXacml], JSON.stringify).map(([first]) => first!),
      complete: conditions.length === all.length,
    };
  };
  const levels = [AUTHENTICATION.certificate, AUTHENTICATION.oauth, AUTHENTICATION.key]
    .slice(0, facts.site?.ngsi === false ? 1 : undefined)
    .map((authentication) => ({ authentication }));
  const from = (address: string): Circumstance => ({ addresses: [address] });

  const dimensions: Dimension[] = [
    dimension(
      'time',
      'time',
      (windows) => [at, ...edgesOf(windows, at)].map((time) => ({ at: time })),
      // Steps of 21 hours pass through every day of the week and every part of the day.
      isRead(engines, 'time') ? Array.from({ length: 8 }, (_, step) => ({ at: at + step * 21 * HOUR })) : [],
    ),
    dimension(
      'address',
      'network',
      (lists) => [
        {},
        ...[...STRANGERS, ...lists.flat().flatMap((range) => [...addressesAround(range), range])].map(from),
      ],
      valuesNamed(engines, 'address').filter(isAddressRange).slice(0, 4).map(from),
    ),
    locationsOf(whens, engines),
    dimension('authentication', 'authentication', () => levels, isRead(engines, 'authentication') ? levels : []),
    // At a gateway, trust belongs to the application.
    ...(facts.site
      ? []
      : [
          dimension(
            'trust',
            'trust',
            (least) => [{}, ...[0, ...least].map((trust) => ({ trust }))],
            valuesNamed(engines, 'trust').flatMap((text) => (/^\d{1,9}$/.test(text) ? { trust: Number(text) } : [])),
          ),
        ]),
    { name: 'call', values: [{}, ...callsOf(engines, facts).map((call) => ({ call }))], complete: true },
  ];
  return dimensions.filter(({ values, complete }) => values.length > 1 || !complete);
}

/** The times in the coming week at which a window opens or closes. Zones shift against each other, so half a year on too. */
function edgesOf(windows: readonly NonNullable<When['time']>[], at: number): number[] {
  const weeks = new Set(windows.map(({ zone }) => zone)).size > 1 ? [0, 26] : [0];
  return windows.flatMap(({ zone, from = '00:00', to = '24:00' }) =>
    weeks.flatMap((week) =>
      [1, 2, 3, 4, 5, 6, 7].flatMap((day) => {
        const date = DateTime.fromMillis(at + (7 * week + day) * 24 * HOUR, { zone });
        return [from, to].map((clock) =>
          date.set({ hour: Number(clock.slice(0, 2)), minute: Number(clock.slice(3)) }).toMillis(),
        );
      }),
    ),
  );
}

function locationsOf(whens: readonly When[], engines: Engines): Dimension {
  const named = [...new Set([...whens.flatMap(({ location = [] }) => location), ...valuesNamed(engines, 'location')])];
  const { subsets, complete } = subsetsOf(named);
  // No place can have this name. A caller there is known not to be in the others.
  const values = named.length === 0 ? [] : [...subsets, ['/elsewhere']];
  return { name: 'location', values: values.map((locations) => ({ locations })), complete };
}

/** Calls at the NGSIv2 endpoint, where XACML could tell them from other requests. */
function callsOf(engines: Engines, { site, dataIds }: GatewayFacts): NgsiCall[] {
  if (site?.ngsi === false) return [];
  // Without a gateway to say so, a resource that is no data ID may be the id by which a Keyrock knows the endpoint.
  const ids = site?.ngsi
    ? [site.ngsi.applicationId ?? []].flat().filter(() => isRead(engines, 'resource'))
    : valuesNamed(engines, 'resource').filter((name) => dataIds && !dataIds.includes(name));
  const methods = valuesNamed(engines, 'action').filter((name) => METHODS.includes(name));
  const [paths, parameters] = [valuesNamed(engines, 'path'), valuesNamed(engines, 'parameter')];
  if (ids.length + methods.length + paths.length + parameters.length === 0) return [];
  const choices = [
    [...new Set(['GET', ...methods, ...(methods.includes('GET') ? ['POST'] : [])])],
    site?.ngsi && ids.length > 0 ? ids : [...ids, undefined],
    ['/v2/entities', ...paths.slice(0, 3)],
    [undefined, ...parameters.slice(0, 1)],
  ];
  return productOf(choices, MOST_CALLS).map(([method, applicationId, path, parameter]) => ({
    method: method!,
    applicationId,
    path: path!,
    parameters: parameter === undefined ? [] : [parameter],
  }));
}

/** Whether an action can come by this call. */
export function canCarry(call: NgsiCall | undefined, action: PolicyRequest['action']): boolean {
  if (!call) return true;
  if (action === 'write' || action === 'delete') return call.method !== 'GET';
  return action !== 'delegate' && ['GET', 'POST'].includes(call.method);
}
