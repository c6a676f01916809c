import { COUNTRIES, destinationsOf } from '../../formats/cells/countries.js';
import { OTHER_DATA } from '../../protocol/messages/basic-policy.js';
import { fold } from '../../protocol/names.js';
import type { Policy } from '../policy.js';
import type { GatewayFacts } from '../site.js';
import { isRead, valuesNamed } from '../xacml/mentions.js';

/** Stands for the application types that no table, rule or XACML file names. No real type can have this name. */
export const OTHER_TYPES = '*';

/** Countries that a policy cannot tell apart. */
export interface Destination {
  /** "JP", "EU", "other EEA", "elsewhere". */
  label: string;
  countries: string[];
}

/** Every question that some policies could answer in a way of its own. */
export interface Axes {
  types: string[];
  destinations: Destination[];
  dataIds: string[];
}

/** Without `dataIds`, the data IDs are those that the policies name, and `*` for the rest. */
export interface AxesOptions extends GatewayFacts {
  types?: readonly string[];
  /** Shown by themselves, whether or not a policy names them. */
  countries?: readonly string[];
}

export function axesOf(policies: readonly Policy[], { dataIds, site, types, countries = [] }: AxesOptions = {}): Axes {
  const rules = policies.flatMap(({ rulebook }) => rulebook.rules);
  const engines = policies.flatMap(({ xacml }) => xacml.engines);
  // A gateway gives roles and trust to an application of one country, which sets that country apart.
  const usesCallers =
    rules.some((rule) => rule.for?.role ?? rule.when?.trust !== undefined) ||
    isRead(engines, 'role') ||
    isRead(engines, 'trust');
  return {
    types: types ? [...types] : [...typesIn(policies), OTHER_TYPES],
    destinations: divideWorld([
      ...policies.flatMap(({ tables }) => tables.destinations),
      ...rules.flatMap((rule) => rule.for?.country ?? []),
      ...valuesNamed(engines, 'country'),
      ...valuesNamed(engines, 'countryGroup'),
      ...((usesCallers && site?.callers) || []).map(({ country }) => country),
      ...countries,
    ]),
    dataIds: dataIds ? [...dataIds] : dataIdsIn(policies),
  };
}

/** The application types that tables, rules or XACML name. */
export function typesIn(policies: readonly Policy[]): string[] {
  const named = policies.flatMap(({ tables, rulebook, xacml }) => [
    ...tables.types,
    ...rulebook.rules.flatMap((rule) => [rule.under ?? [], rule.for?.type ?? []].flat()),
    ...xacml.engines.flatMap(({ type }) => type ?? []),
    ...valuesNamed(xacml.engines, 'type'),
  ]);
  return [...new Set(named.map(fold))].filter((type) => type !== OTHER_TYPES && type !== '').sort();
}

function dataIdsIn(policies: readonly Policy[]): string[] {
  const named = policies.flatMap(({ tables, rulebook, xacml }) => [
    ...tables.dataIds,
    ...rulebook.rules.flatMap(({ data }) => data),
    ...valuesNamed(xacml.engines, 'resource'),
    ...(xacml.isEmpty || tables.dataIds.length > 0 ? [] : [OTHER_DATA]),
  ]);
  return [...new Map(named.map((dataId) => [fold(dataId), dataId])).values()].sort(
    (a, b) => Number(a === OTHER_DATA) - Number(b === OTHER_DATA),
  );
}

/** Each country that is named stands alone, and the others go by the narrowest region that is. */
function divideWorld(names: readonly string[]): Destination[] {
  const named = new Set(names);
  const members = new Map<string, string[]>();
  for (const country of [...COUNTRIES].sort()) {
    const name = destinationsOf(country).find((candidate) => named.has(candidate)) ?? '*';
    if (!members.get(name)?.push(country)) members.set(name, [country]);
  }
  const rank = (name: string): number => (COUNTRIES.has(name) ? 0 : ['EU', 'EEA', '*'].indexOf(name) + 1);
  return [...members]
    .sort(([a], [b]) => rank(a) - rank(b))
    .map(([name, countries]) => {
      if (COUNTRIES.has(name)) return { label: name, countries };
      const whole =
        countries.length === [...COUNTRIES].filter((country) => destinationsOf(country).includes(name)).length;
      if (name === '*') return { label: whole ? 'anywhere' : 'elsewhere', countries };
      return { label: whole ? name : `other ${name}`, countries };
    });
}
