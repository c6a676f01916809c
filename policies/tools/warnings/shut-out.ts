import type { Issue } from '../../../protocol/input/issues.js';
import type { Rule } from '../../../protocol/messages/rules.js';
import { evaluate } from '../../evaluate.js';
import type { PolicyLayer } from '../../policy.js';
import { traitsOf } from '../../rules/callers.js';
import { allows, concerns, type FiledRule } from '../../rules/rulebook.js';
import type { Survey } from '../../survey/survey.js';
import { listOfNames, placeOf } from './place.js';

/**
 * Once a folder has an `allow` rule for a data ID, it denies every caller whom no such rule names. That is rarely what someone
 * means by a rule for a whole country. A list of applications usually is meant so, and is mentioned only while it is new:
 * `before` is the last folder's version in force.
 */
export function countriesShutOut(survey: Survey, before?: PolicyLayer & { replacedBy: string }): Issue[] {
  const policy = survey.policies[0]!;
  const { types, destinations, dataIds } = survey.axes;
  const isForReading = (rule: Rule): boolean => allows(rule, 'aggregate') && !rule.for?.credential;
  const found = new Map<FiledRule, { dataIds: Set<string>; countries: Set<string> }>();

  for (const type of types)
    for (const dataId of dataIds) {
      const reading = policy.rulebook.about({ type, dataId }).filter(isForReading);
      for (const folder of new Set(reading.map((rule) => rule.folder))) {
        const own = reading.filter((rule) => rule.folder === folder);
        const isFirst =
          before?.replacedBy === folder && !before.rules?.some((rule) => isForReading(rule) && concerns(rule, dataId));
        const cause = own.find(({ for: whom }) => whom?.country && (isFirst || !(whom.application ?? whom.role)));
        if (!cause) continue;
        for (const { label, countries } of destinations) {
          const request = survey.plainRequest({ type, countries, dataId });
          const { country } = traitsOf(request);
          if (own.some((rule) => rule.isFor({ country }))) continue;
          const [denial] = evaluate(policy, { ...request, action: 'aggregate' }, survey.at).denials;
          // Where the tables or the national rules deny it already, this rule takes nothing away.
          if (denial?.allowedToOthers?.[0]?.folder !== folder) continue;
          const entry = found.get(cause) ?? { dataIds: new Set(), countries: new Set() };
          found.set(cause, entry);
          entry.dataIds.add(dataId === '*' ? 'all other data' : dataId);
          entry.countries.add(label === 'elsewhere' ? 'every other country' : label);
        }
      }
    }
  return [...found].map(([rule, shut]) => ({
    ...placeOf(rule),
    message:
      `Rule ${JSON.stringify(rule.name)} shuts out ${listOfNames([...shut.countries])} from ${listOfNames([...shut.dataIds])}. ` +
      'Once a rule allows reading, only the callers that such a rule names can read. ' +
      'To limit one country\'s rows and leave the others as they are, write "filter" in place of "allow" and "where". ' +
      'If you mean to shut them out, say so in the expiry table too.',
  }));
}
