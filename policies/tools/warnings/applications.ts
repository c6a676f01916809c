import { destinationsOf } from '../../../formats/cells/countries.js';
import type { Issue } from '../../../protocol/input/issues.js';
import { nearest } from '../../../protocol/input/suggest.js';
import { fold } from '../../../protocol/names.js';
import type { KnownApplications } from '../../background.js';
import type { Policy } from '../../policy.js';
import { restricts } from '../../rules/rulebook.js';
import { mentionsOf } from '../../xacml/mentions.js';
import { listOfNames, placeOf } from './place.js';

/** Finding the nearest name is slow, and a long list of these is not read. */
const MOST_NAMES = 50;

export function applicationsOfAnyCountry({ rulebook }: Policy): Issue[] {
  return rulebook.rules
    .filter((rule) => rule.allow && rule.for?.application && !rule.for.country)
    .map((rule) => ({
      ...placeOf(rule),
      message: 'Any trusted CA can certify an application of this name. Add its country under "for".',
    }));
}

/**
 * A restriction for a misspelt application restricts nobody. The rules of other folders than `own`, and XACML, may well name
 * applications that have never come here, so those are mentioned only where a known name is near.
 */
export function unknownApplications(
  policy: Policy,
  own: string,
  { applications, country }: KnownApplications,
): Issue[] {
  const issues: Issue[] = [];
  let searches = 0;
  const nearestOf = (name: string, names: string[]): string | undefined =>
    searches++ < MOST_NAMES ? nearest(name, names) : undefined;
  const allNames = [...new Set(applications.map(({ name }) => name))].sort();
  const countriesOf = new Map<string, string[]>();
  for (const one of applications)
    countriesOf.set(fold(one.name), [...(countriesOf.get(fold(one.name)) ?? []), one.country]);
  const known =
    allNames.length > 0 ? `Known applications: ${listOfNames(allNames, 20)}.` : 'No application is known yet.';

  for (const rule of policy.rulebook.rules.filter(restricts)) {
    const places = rule.for?.country;
    const isThere = (code: string): boolean => !places || destinationsOf(code).some((name) => places.includes(name));
    // A CA knows only the applications that it has certified.
    if (country !== undefined && !isThere(country)) continue;
    const mayBeForeign = country !== undefined && places?.join() !== country;
    for (const name of rule.for?.application ?? []) {
      const homes = countriesOf.get(fold(name)) ?? [];
      if (homes.some(isThere)) continue;
      const near = homes.length > 0 ? undefined : nearestOf(name, allNames);
      if (rule.folder !== own && near === undefined) continue;
      const message = [
        homes.length > 0
          ? `This application is known only in ${[...new Set(homes)].join(', ')}, so rule ${JSON.stringify(rule.name)} may restrict nobody.`
          : `No application of this name is known, so rule ${JSON.stringify(rule.name)} may restrict nobody.`,
        near !== undefined && `Did you mean "${near}"?`,
        known,
        mayBeForeign && "Other countries' applications are not known to this CA.",
      ];
      issues.push({ ...placeOf(rule), found: name, message: message.filter(Boolean).join(' ') });
    }
  }
  for (const { folder, engine } of policy.xacml.engines) {
    const { values, listed } = mentionsOf(engine).get('application') ?? {};
    for (const [name, place] of listed ? values! : []) {
      const near = allNames.includes(name) ? undefined : nearestOf(name, allNames);
      if (near === undefined) continue;
      const message = `No application of this name is known, and XACML matches names exactly. Did you mean "${near}"? ${known}`;
      issues.push({ ...placeOf({ folder, ...place }), found: name, message });
    }
  }
  return issues;
}
