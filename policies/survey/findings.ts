import type { Dependency, Way } from '../../protocol/console/summary.js';
import type { Citation } from '../decision.js';
import type { Evaluation } from '../evaluate.js';
import type { Policy } from '../policy.js';
import { citationOf } from '../rules/rulebook.js';
import type { Caller } from './callers.js';
import { canCarry } from './circumstances.js';
import { type Delegable, delegableOf } from './delegation.js';
import { isPossible, type Outcome, outcomeOf } from './outcome.js';
import { type Case, type CellQuestion, type Sample, type Survey, variesWith } from './survey.js';
import { describeTerms, type Terms, termsOf } from './terms.js';

/** Of the rules that allow something to other callers, of which there may be a thousand. */
const MOST_CITED = 10;

/** What one caller gets by one way, in one circumstance. */
export interface Result extends Outcome {
  gets: 'rows' | 'figures' | 'nothing';
  terms: Terms;
  /** Present where it can also have an owner's rows without consent, in an emergency. */
  emergency?: Evaluation;
  /** Equal for results that give the same. */
  key: string;
}

/** What one caller gets by one way. */
export interface Finding {
  caller: Caller;
  way: Way;
  /** One for each thing that it can get. */
  results: Result[];
  dependsOn: Dependency[];
}

/** Tries every caller of a cell. A way other than its own right is listed only where it can give a caller more. */
export function findingsOf(survey: Survey, policy: Policy, question: CellQuestion, sample: Sample): Finding[] {
  const delegable = delegableOf(survey, policy, question.dataId);
  return sample.callers.flatMap((all) => {
    const { caller } = all;
    const tried = { ...all, cases: all.cases.filter(({ request }) => canCarry(request.call, 'read')) };
    const findingOf = (way: Way, results: Result[]): Finding => ({
      caller,
      way,
      results: [...new Map(results.toReversed().map((result) => [result.key, result])).values()].reverse(),
      dependsOn: [
        ...new Set([
          ...variesWith(
            tried,
            results.map(({ key }) => key),
          ),
          ...results.flatMap(({ unknown }) => unknown),
        ]),
      ],
    });
    const own = caller.kind === 'platform' ? [] : tried.cases.map((one) => resultOf(policy, one, sample, caller));
    const way = caller.kind === 'group' || caller.kind === 'proof' ? caller.kind : 'direct';
    const findings = own.length > 0 ? [findingOf(way, own)] : [];
    if (!delegable || way !== 'direct') return findings;

    const adds = (result: Result, index: number): boolean =>
      isPossible(result) &&
      own[index]?.gets !== 'rows' &&
      !(own[index]?.gets === 'figures' && result.gets === 'figures');
    if (own.length > 0 && own.every(({ gets }) => gets === 'rows')) return findings;
    const received = tried.cases.map((one) => receivedResultOf(policy, one, sample, caller, delegable));
    return received.some(adds) ? [...findings, findingOf('delegation', received)] : findings;
  });
}

/** The best that a delegation can give in one case. */
export function receivedResultOf(
  policy: Policy,
  one: Case,
  sample: Sample,
  caller: Caller,
  { action, waivers }: Delegable,
): Result {
  const results = waivers.map((waived) =>
    resultOf(policy, { ...one, request: { ...one.request, waived } }, sample, caller, action),
  );
  return results.find(({ gets }) => gets === 'rows') ?? results.find(isPossible) ?? results[0]!;
}

function resultOf(
  policy: Policy,
  { request, at }: Case,
  { sampled, actions }: Sample,
  { kind }: Caller,
  most: Delegable['action'] = 'read',
): Result {
  const ask = (action: 'read' | 'aggregate' | 'emergency'): Outcome =>
    outcomeOf(policy, { ...request, action }, at, sampled);
  const rows = most === 'read' ? ask('read') : undefined;
  // A proof is good for rows only.
  const figures = rows?.allowed || kind === 'proof' ? undefined : ask('aggregate');
  const { evaluation, allowed } = figures && (figures.allowed || !rows) ? figures : rows!;
  const gets = !allowed ? 'nothing' : figures ? 'figures' : 'rows';
  const mayOpen = kind === 'application' && !request.waived && actions.includes('emergency');
  const opened = mayOpen && rows && isPossible(rows) && evaluation.privacy ? ask('emergency') : undefined;
  const emergency = opened && isPossible(opened) ? opened.evaluation : undefined;
  const terms = termsOf(evaluation, request.model?.[request.dataId]);
  const given = allowed
    ? [describeTerms(terms), evaluation.privacy, ...evaluation.xacml.lifetimes.map(({ text }) => text)]
    : [];
  const unknown = [...new Set([rows, figures, opened].flatMap((outcome) => outcome?.unknown ?? []))];
  return {
    evaluation,
    allowed,
    unknown,
    gets,
    terms,
    emergency,
    key: JSON.stringify([gets, unknown, emergency !== undefined, ...given]),
  };
}

/** The rules that deny it, or else those that allow or restrict it. Empty where none does. */
export function rulesBehind({ denials: [denial], ruling, sharing, emergency, xacml }: Evaluation): Citation[] {
  if (denial) return denial.rule ? [denial.rule] : (denial.allowedToOthers?.slice(0, MOST_CITED) ?? []);
  const allowing = [emergency, sharing, ruling].flatMap((one) => one?.allowing.flat() ?? []);
  return [...[...new Set([...allowing, ...ruling.restricting])].map(citationOf), ...xacml.decidedBy];
}
