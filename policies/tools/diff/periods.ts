import { endOf, parsePeriod, type Period, ZERO } from '../../../formats/cells/periods.js';
import type { Citation, Decision } from '../../decision.js';
import type { Evaluation } from '../../evaluate.js';
import { citationOf } from '../../rules/rulebook.js';
import { lifetimeOf, periodOf } from '../../survey/terms.js';
import { compareLengths, type Difference } from './change.js';

/** An evaluation, and whether it gives the caller anything. */
export interface Side {
  evaluation: Evaluation;
  gives: boolean;
}

/** How long access lasts, its class, and how long it is cached. The last two count only where there is access afterwards. */
export function periodDifferences(was: Side, now: Side, at: number): Difference[] {
  const ofPeriod = (
    what: 'access' | 'cache',
    none: string,
    [before, after]: Period[],
    decidedBy: Citation | null,
  ): Difference[] => {
    const longer = Math.sign(endOf(after!, at) - endOf(before!, at)) || compareLengths(after!, before!);
    const word = ({ text }: Period): string => (text === '0' ? none : text);
    const effect = longer > 0 ? 'gains' : 'loses';
    return longer === 0 ? [] : [{ effect, what, before: word(before!), after: word(after!), decidedBy }];
  };
  const { tables, privacy, ruling, xacml, cacheUntil } = now.evaluation;
  const access = ofPeriod(
    'access',
    'denied',
    [was, now].map(({ evaluation, gives }) => (gives ? lifetimeOf(evaluation, at).period : ZERO)),
    now.gives ? lifetimeOf(now.evaluation, at).citation : tables.decidedBy.expiry,
  );
  if (!now.gives) return access;

  const classOf = (isPrivacy: boolean): string => (isPrivacy ? 'privacy' : 'non-privacy');
  const ofClass: Difference = {
    effect: privacy ? 'loses' : 'gains',
    what: 'class',
    before: classOf(was.evaluation.privacy),
    after: classOf(privacy),
    decidedBy:
      (privacy && !tables.privacy && xacml.decidedBy.find(({ says }) => says.startsWith('privacy'))) ||
      tables.decidedBy.privacy,
  };
  const changing = [...ruling.allowing.flat(), ...ruling.restricting].find(({ when, quota }) => when ?? quota);
  const isHeldBack = cacheUntil === null && tables.cacheUntil !== null;
  return [
    ...access,
    ...(was.evaluation.privacy === privacy ? [] : [ofClass]),
    ...ofPeriod(
      'cache',
      'never',
      [was, now].map(({ evaluation }) =>
        evaluation.cacheUntil === null ? ZERO : parsePeriod(periodOf(evaluation.tables, 'cache')),
      ),
      isHeldBack ? (changing ? citationOf(changing) : (xacml.decidedBy[0] ?? null)) : tables.decidedBy.cache,
    ),
  ];
}

/** A row that falls silent leaves the matter to other folders, which may be more generous; one that begins to bar overrules them. */
export function differencesOfSilence(was: Decision, now: Decision): Difference[] {
  return (
    [
      ['expiry', 'access'],
      ['privacy', 'class'],
      ['cache', 'cache'],
    ] as const
  ).flatMap(([table, what]): Difference[] => {
    const spoken = was.decidedBy[table] ?? now.decidedBy[table];
    if (!spoken || (was.decidedBy[table] && now.decidedBy[table]) || spoken.says === 'Non-privacy') return [];
    const says = spoken.says.split(' ').at(-1)!;
    if (now.decidedBy[table] === null)
      return [{ effect: 'may gain', what, before: says, after: 'left to other folders', decidedBy: null }];
    return ['0', 'Privacy'].includes(says)
      ? [{ effect: 'may lose', what, before: 'left to other folders', after: says, decidedBy: spoken }]
      : [];
  });
}
