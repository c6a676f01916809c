import { endOf, type Period } from '../../formats/cells/periods.js';
import { DEPENDENCIES, type Dependency, type Note, NOTES, type Verdict } from '../../protocol/console/summary.js';
import type { Citation, Decision } from '../decision.js';
import { type Denial, evaluate, type Evaluation } from '../evaluate.js';
import type { Policy } from '../policy.js';
import { traitsOf } from '../rules/callers.js';
import { allows } from '../rules/rulebook.js';
import { ANY_APPLICATION } from './callers.js';
import { delegableOf } from './delegation.js';
import { type Finding, findingsOf, type Result, rulesBehind } from './findings.js';
import { isPossible } from './outcome.js';
import type { CellQuestion, Survey } from './survey.js';
import { lifetimeOf, periodOf, termsOf } from './terms.js';

/** What all the callers of one type and country can get of one data ID. */
export interface Cell {
  verdict: Verdict;
  notes: Note[];
  dependsOn: Dependency[];
  /** False where it goes only by delegation, to groups or with a proof, if at all. */
  direct: boolean;
  /** The longest that anyone's access lasts. Null where it is denied. */
  access: Period | null;
  /** The longest that a page is cached. */
  cache: string | null;
  /** False where anyone can get it without consent. */
  privacy: boolean;
  /** The row, rule or XACML rule that decides most. Null where it is denied because none speaks. */
  rule: Citation | null;
  /** Why it is denied to the first caller to whom it is. */
  denial: Denial | null;
  /** What the tables say. */
  tables: Decision;
  findings: Finding[];
}

/** Sums up what `evaluate` answers to the requests that stand for a cell. */
export function cellOf(survey: Survey, question: CellQuestion, policy: Policy = survey.policies[0]!): Cell {
  const plain = evaluate(policy, survey.plainRequest(question), survey.at);
  // Neither the tables nor the source knows one caller from another.
  const isBarred = plain.denials.some(({ from }) => from === 'source' || from === 'tables');
  const sample = isBarred ? undefined : survey.sample(question);
  const findings: Finding[] = sample
    ? findingsOf(survey, policy, question, sample)
    : [
        {
          caller: ANY_APPLICATION,
          way: 'direct',
          dependsOn: [],
          results: [
            { evaluation: plain, allowed: false, unknown: [], gets: 'nothing', terms: termsOf(plain), key: '' },
          ],
        },
      ];
  const results = findings.flatMap((finding) => finding.results);
  const direct = findings.filter(({ way }) => way === 'direct').flatMap((finding) => finding.results);
  const isComplete = !sample || sample.complete || isShutOut(survey, policy, question, plain);
  const dependsOn = DEPENDENCIES.filter((name) =>
    name === 'size' ? !isComplete : findings.some((finding) => finding.dependsOn.includes(name)),
  );
  const possible = results.filter(isPossible);
  const allowed = possible.filter((result) => result.allowed);
  const verdict: Verdict =
    dependsOn.length > 0
      ? 'depends'
      : possible.length === 0
        ? 'denied'
        : direct.every(({ gets }) => gets === 'rows')
          ? 'allowed'
          : 'limited';

  const lifetimes = allowed.map(({ evaluation }) => lifetimeOf(evaluation, survey.at).period);
  const longest = lifetimes.reduce<Period | undefined>(
    (best, period) => (best && endOf(best, survey.at) >= endOf(period, survey.at) ? best : period),
    undefined,
  );
  // A request that was not tried may get all that the tables give.
  const isUnsure = !isComplete || possible.some(({ unknown }) => unknown.length > 0);
  const isCached =
    direct.some(({ gets, evaluation }) => gets === 'rows' && evaluation.cacheUntil !== null) ||
    (isUnsure && !plain.changeable && plain.tables.cacheUntil !== null);
  const byTables = { ...plain, xacml: { ...plain.xacml, lifetimes: [] } };
  const refused = direct.find(({ gets }) => gets === 'nothing');
  return {
    verdict,
    notes: notesOf(findings, verdict),
    dependsOn,
    direct: !isComplete || direct.some(isPossible),
    access: verdict === 'denied' ? null : isUnsure ? lifetimeOf(byTables, survey.at).period : longest!,
    cache: isCached ? periodOf(plain.tables, 'cache') : null,
    privacy: allowed.length > 0 ? allowed.every(({ evaluation }) => evaluation.privacy) : plain.privacy,
    rule: decidingRule(refused, results) ?? (refused && verdict === 'denied' ? null : plain.tables.decidedBy.expiry),
    denial: refused?.evaluation.denials[0] ?? null,
    tables: plain.tables,
    findings,
  };
}

/** Whether one folder refuses every caller of a cell, so that those who were not tried cannot matter. */
function isShutOut(survey: Survey, policy: Policy, question: CellQuestion, plain: Evaluation): boolean {
  const { type, country } = traitsOf(survey.plainRequest(question));
  const opening = policy.rulebook
    .about(question)
    .filter((rule) => (allows(rule, 'aggregate') || allows(rule, 'share')) && rule.isFor({ type, country }));
  const waived = delegableOf(survey, policy, question.dataId)?.waivers.flat() ?? [];
  return plain.ruling.folders.some(
    (folder) => !waived.includes(folder) && !opening.some((rule) => rule.folder === folder),
  );
}

/** The rule that denies, or else one that restricts, or else one that allows. */
function decidingRule(refused: Result | undefined, results: Result[]): Citation | undefined {
  const allowed = results.filter((result) => result.allowed);
  const limited = allowed.filter((result) => result.gets === 'figures' || isNarrowed(result));
  const isOwnDenial = refused?.evaluation.denials[0]?.rule;
  const ordered = [...(isOwnDenial ? [refused] : []), ...limited, ...allowed, ...(refused ? [refused] : [])];
  for (const { evaluation } of ordered) {
    const [first] = rulesBehind(evaluation);
    if (first) return first;
  }
  return undefined;
}

function isNarrowed({ terms }: Result): boolean {
  return terms.rows.length > 0 || terms.fields.size > 0;
}

function notesOf(findings: Finding[], verdict: Verdict): Note[] {
  if (verdict === 'denied') return [];
  const allowed = findings.flatMap(({ results }) => results.filter((result) => result.allowed));
  const direct = findings.filter(({ way }) => way === 'direct');
  const figures = allowed.filter(({ gets }) => gets === 'figures').length;
  /** Whether a caller gets something always, at times or never. */
  const reachOf = ({ results }: Finding): string =>
    [results.some(isPossible), results.every((result) => result.allowed)].join();
  const byWay = (way: Finding['way']): boolean =>
    findings.some((finding) => finding.way === way && finding.results.some(isPossible));
  const someLack = direct.some(({ results }) => results.some(({ gets }) => gets !== 'rows'));
  const holds: Record<Note, boolean> = {
    'some-applications': new Set(direct.map(reachOf)).size > 1,
    'figures-only': figures > 0 && figures === allowed.length,
    'figures-for-some': figures > 0 && figures < allowed.length,
    'some-rows-or-fields': allowed.some(isNarrowed),
    'consent-for-some': new Set(allowed.map(({ evaluation }) => evaluation.privacy)).size > 1,
    quota: allowed.some(({ terms }) => terms.quotas.length > 0),
    emergency: findings.some(({ results }) => results.some(({ emergency }) => emergency)),
    delegation: someLack && byWay('delegation'),
    group: byWay('group'),
    proof: byWay('proof'),
  };
  return NOTES.filter((note) => holds[note]);
}
