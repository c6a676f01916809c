import { parsePeriod } from '../../../formats/cells/periods.js';
import { formatGroupPolicy } from '../../../protocol/groups/policy.js';
import type { Fields } from '../../../protocol/model.js';
import type { Evaluation, PolicyRequest } from '../../evaluate.js';
import { rulesBehind } from '../../survey/findings.js';
import { isPossible, type Outcome } from '../../survey/outcome.js';
import { describeTerms, type Terms, termsOf } from '../../survey/terms.js';
import { type Difference, doubted } from './change.js';
import { compareRows, type Comparison } from './compare-rows.js';
import { audienceOf, compareAudiences, compareFields, compareQuotas, together } from './compare-terms.js';

/** One action of one caller, under the old policy and the new. An outcome is missing where there is no way to ask for it. */
export interface Pair {
  action: PolicyRequest['action'];
  before: Outcome | undefined;
  after: Outcome | undefined;
}

/** Compares what two policies give for an action. It remembers comparisons of rows, which repeat from cell to cell. */
export class ActionDiff {
  readonly #rows = new Map<string, Comparison>();

  differences(pair: Pair, fields: Fields | undefined, hasNewXacml: boolean): Difference[] {
    const { before, after } = pair;
    const seen = this.#compare(pair, fields, (outcome) => outcome.allowed);
    const [wasOpen, isOpen] = [before, after].map((outcome) => (outcome?.unknown.length ?? 0) > 0);
    if (!wasOpen && !isOpen) return seen;

    // For other requests than those tried, XACML may permit, and then the rules decide.
    const behind = this.#compare(pair, fields, isPossible).map(doubted);
    const canGive = (outcome: Outcome | undefined, other: Outcome | undefined): boolean =>
      outcome !== undefined &&
      isPossible(outcome) &&
      (!other?.allowed || other.unknown.length > 0 || hasObligations(other.evaluation));
    const word = (outcome: Outcome | undefined): string =>
      outcome?.unknown.length ? 'depends on the request' : outcome?.allowed ? 'allowed' : 'denied';
    const ofXacml = [canGive(after, before) && 'may gain', canGive(before, after) && 'may lose'] as const;
    const unknown = (hasNewXacml ? ofXacml : []).flatMap((effect): Difference[] =>
      effect ? [{ effect, what: 'xacml', before: word(before), after: word(after), decidedBy: null }] : [],
    );
    return [
      ...seen,
      ...(hasNewXacml ? behind.filter(({ effect }) => !unknown.some((one) => one.effect === effect)) : behind),
      ...unknown,
    ];
  }

  #compare(
    { action, before, after }: Pair,
    fields: Fields | undefined,
    gives: (outcome: Outcome) => boolean,
  ): Difference[] {
    const [was, now] = [before, after].map((outcome) =>
      outcome && gives(outcome) ? givenBy(outcome.evaluation, action, fields) : undefined,
    );
    if (!was && !now) return [];
    const { gains, loses, unsure }: Comparison =
      was && now ? this.#compareGiven(was, now, fields) : { gains: !was, loses: !now };
    if (!gains && !loses) return [];

    const earlier = before ? rulesBehind(before.evaluation).map(({ rule }) => rule) : [];
    const later = after ? rulesBehind(after.evaluation) : [];
    const deciding = later.find(({ rule }) => !earlier.includes(rule)) ?? later[0];
    const text = now?.text ?? 'denied';
    const difference = {
      what: (was ?? now)!.evaluation.sharing && action === 'read' ? ('share' as const) : action,
      before: was?.text ?? 'denied',
      after: text,
      decidedBy: deciding ? { ...deciding, says: text } : null,
      ...(!now && after && { reason: after.evaluation.denials[0]?.reason }),
    };
    return [...(gains ? (['gains'] as const) : []), ...(loses ? (['loses'] as const) : [])]
      .map((effect): Difference => ({ effect, ...difference }))
      .map((one) => (unsure ? doubted(one) : one));
  }

  #compareGiven(was: Given, now: Given, fields: Fields | undefined): Comparison {
    if (was.text === now.text) return { gains: false, loses: false };
    const key = JSON.stringify([was.terms.rows, now.terms.rows, fields]);
    if (!this.#rows.has(key)) this.#rows.set(key, compareRows(was.terms.rows, now.terms.rows, fields));
    const [shared, shares] = [was.evaluation.sharing, now.evaluation.sharing];
    return together(
      this.#rows.get(key)!,
      compareFields(was.terms, now.terms),
      compareQuotas(was.terms, now.terms),
      { gains: now.lasts > was.lasts, loses: now.lasts < was.lasts },
      ...(shared && shares ? [compareAudiences(audienceOf(shared), audienceOf(shares))] : []),
    );
  }
}

/** An action of which no rule speaks is left to other folders. A first rule or XACML takes that from them, even for a caller that it denies. */
export function differencesOfSay({ action, before, after }: Pair): Difference[] {
  if (!before || !after || isPossible(before) || isPossible(after)) return [];
  const [wasLeft, isLeft] = [before, after].map(
    ({ evaluation: { denials, emergency, ruling } }) =>
      (emergency ?? ruling).folders.length === 0 && denials.length === 1 && denials[0]!.from === 'rules',
  );
  if (wasLeft === isLeft) return [];
  const decidedBy = rulesBehind(after.evaluation)[0] ?? after.evaluation.xacml.deniedBy ?? null;
  return isLeft
    ? [{ effect: 'may gain', what: action, before: 'denied', after: 'left to other folders', decidedBy: null }]
    : [{ effect: 'may lose', what: action, before: 'left to other folders', after: 'denied', decidedBy }];
}

/** What one evaluation gives for one action. */
interface Given {
  evaluation: Evaluation;
  terms: Terms;
  /** How long an emergency lasts, or 0. */
  lasts: number;
  text: string;
}

function givenBy(evaluation: Evaluation, action: Pair['action'], fields: Fields | undefined): Given {
  const all = termsOf(evaluation, fields);
  const { emergency, sharing } = evaluation;
  const none = { fields: new Map(), coarse: new Map(), quotas: [] };
  if (emergency) {
    // Its rows and fields are those of reading, which is compared by itself.
    const [shortest] = emergency.allowing
      .flat()
      .map((rule) => parsePeriod(rule.emergency!))
      .sort((a, b) => a.ms - b.ms);
    const text = `all rows of one owner for ${shortest!.text}`;
    return { evaluation, terms: { rows: [], ...none }, lasts: shortest!.ms, text };
  }
  const terms = action === 'read' || action === 'aggregate' ? all : { rows: all.rows, ...none };
  const audience = sharing ? `for members with ${formatGroupPolicy(audienceOf(sharing))}; ` : '';
  return { evaluation, terms, lasts: 0, text: audience + describeTerms(terms) };
}

function hasObligations({ xacml }: Evaluation): boolean {
  return xacml.privacy || xacml.hide.length + xacml.lifetimes.length > 0;
}
