import { isDeepStrictEqual } from 'node:util';
import { evaluate, type Evaluation } from '../../../policies/evaluate.js';
import type { Policy } from '../../../policies/policy.js';
import { contextOf, dataAt, type Site } from '../../../policies/site.js';
import { OTHER_TYPES } from '../../../policies/survey/axes.js';
import { reachOf } from '../../../policies/tools/reach.js';
import type { Audience } from '../../../protocol/groups/messages.js';
import { BUILT_IN, type GroupPolicy } from '../../../protocol/groups/policy.js';
import { fold } from '../../../protocol/names.js';
import { policyOfSharing, subjectOfAudience } from './sharing.js';

/** Who may open a file: a country, or one type there. `needs` is what a `share` rule asks of its members besides. */
export interface FileAudience {
  attribute: string;
  needs?: GroupPolicy;
}

/** The gateway's policy, and what it judges the file as. Without a data ID, that is any of its data. */
export interface FileQuestion {
  policy: Policy;
  site: Site;
  dataId: string | undefined;
  at: number;
}

/** `known` are the audiences that have members, since XACML may name any type. */
export function audiencesOfFile(
  question: FileQuestion,
  countries: readonly string[],
  known: readonly Audience[],
): FileAudience[] {
  const named = typesNamedBy(question.policy);
  return countries.flatMap((country) => {
    const ofAnyType = [OTHER_TYPES, ...named].map((type) => termsFor(question, { country, type }));
    const [first] = ofAnyType;
    if (first && question.policy.xacml.isEmpty && ofAnyType.every((terms) => isDeepStrictEqual(terms, first)))
      return { attribute: BUILT_IN.audience(country), ...first };
    const types = new Set([...named, ...known.filter((one) => one.country === country).map(({ type }) => type)]);
    return [...types].flatMap((type) => {
      const terms = termsFor(question, { country, type });
      return terms ? { attribute: BUILT_IN.audience(country, type), ...terms } : [];
    });
  });
}

/** Undefined where the audience may not have the file. */
function termsFor(question: FileQuestion, audience: Audience): Pick<FileAudience, 'needs'> | undefined {
  const { policy, site, dataId, at } = question;
  if (dataId === undefined) {
    const reaches = (one: string): boolean =>
      reachOf(policy, site, audience.type, one, at).destinations.some(({ countries }) =>
        countries.includes(audience.country),
      );
    return Object.keys(site.sources).some(reaches) ? {} : undefined;
  }
  for (const shared of [false, true]) {
    const evaluation = evaluateFile({ ...question, dataId }, audience, shared);
    if (evaluation.denials.length === 0 && !isRestricted(evaluation))
      return evaluation.sharing ? { needs: policyOfSharing(evaluation.sharing) } : {};
  }
  return undefined;
}

/** What every member of an audience may read, by its own right or under a `share` rule. */
export function evaluateFile(
  { policy, site, dataId, at }: FileQuestion & { dataId: string },
  audience: Audience,
  shared = false,
): Evaluation {
  const member = contextOf(site, subjectOfAudience('file', audience));
  return evaluate(policy, { ...audience, ...member, ...dataAt(site, dataId), action: 'read', shared }, at);
}

/** The gateway does not look inside a file, so it can neither ask owners, nor filter, mask or count rows. */
function isRestricted({ privacy, view, ruling }: Evaluation): boolean {
  return (
    privacy || view!.rows.length > 0 || view!.treatments.some(Boolean) || ruling.restricting.some(({ quota }) => quota)
  );
}

function typesNamedBy({ tables, rulebook }: Policy): string[] {
  const ofRules = rulebook.rules.flatMap((rule) => [rule.for?.type ?? [], rule.under ?? []].flat());
  return [...new Set([...tables.types, ...ofRules.map(fold)])];
}
