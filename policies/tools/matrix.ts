import { endOf } from '../../formats/cells/periods.js';
import type { Sheets } from '../../formats/xlsx/write.js';
import type { Dependency, Note, Way } from '../../protocol/console/summary.js';
import { TABLE_KINDS } from '../../protocol/messages/basic-policy.js';
import type { Citation, Decision } from '../decision.js';
import { because, cite } from '../reasons.js';
import { type Destination, OTHER_TYPES } from '../survey/axes.js';
import { type Caller, describeCaller, withoutRepeats } from '../survey/callers.js';
import { type Cell, cellOf } from '../survey/cell.js';
import { type Result, rulesBehind } from '../survey/findings.js';
import { isPossible } from '../survey/outcome.js';
import type { Survey } from '../survey/survey.js';
import { describeTerms, type Terms } from '../survey/terms.js';

/** Of one cell's callers, this many lines are kept. */
const MOST_LINES = 200;

export interface MatrixRow {
  type: string;
  destination: Destination;
  /** One for each of the axes' data IDs. */
  cells: MatrixCell[];
}

/** A cell, with what each kind of caller gets in place of the evaluations behind it. */
export type MatrixCell = Omit<Cell, 'findings'> & { lines: CallerLine[] };

/** What one kind of caller gets by one way. A caller has a line for each thing that it can get. */
export interface CallerLine {
  caller: Caller;
  way: Way;
  /** `unknown`: denied in the requests that were tried, but XACML may permit others. */
  gets: Result['gets'] | 'unknown';
  dependsOn: Dependency[];
  needsConsent: boolean;
  emergency: boolean;
  terms: Terms;
  /** On what terms, or why not. */
  detail: string;
  rules: Citation[];
  /** True where `rules` are those that allow it to other callers only. */
  othersOnly: boolean;
}

export function matrixOf(survey: Survey, types: readonly string[] = survey.axes.types): MatrixRow[] {
  const { destinations, dataIds } = survey.axes;
  return types.flatMap((type) =>
    destinations.map((destination) => ({
      type,
      destination,
      cells: dataIds.map((dataId) => withLines(cellOf(survey, { type, countries: destination.countries, dataId }))),
    })),
  );
}

/** Callers that get the same as a wider one have no line of their own. */
export function withLines({ findings, ...cell }: Cell): MatrixCell {
  const shown = (['direct', 'delegation', 'group', 'proof'] as const).flatMap((way) =>
    withoutRepeats(
      findings.filter((finding) => finding.way === way && (way === 'direct' || finding.results.some(isPossible))),
      ({ results }) => results.map(({ key }) => key).join(),
    ),
  );
  const lines = shown.slice(0, MOST_LINES).flatMap(({ caller, way, dependsOn, results }) =>
    results.map((result): CallerLine => {
      const { evaluation, allowed, gets, terms, emergency } = result;
      return {
        caller,
        way,
        gets: !allowed && isPossible(result) ? 'unknown' : gets,
        dependsOn,
        needsConsent: evaluation.privacy,
        emergency: emergency !== undefined,
        terms,
        // A receiver's own rules are only the outer limit, since its holder's apply too.
        detail: allowed
          ? describeTerms(terms) + (way === 'delegation' ? '; no more than its holder has' : '')
          : evaluation.denials[0]!.reason,
        rules: rulesBehind(emergency?.denials.length === 0 ? emergency : evaluation).slice(0, 10),
        othersOnly: evaluation.denials[0]?.allowedToOthers !== undefined,
      };
    }),
  );
  return { ...cell, lines };
}

/** The most that anyone in the cell gets, for access that begins at `at`. */
export function bestDecision({ access, cache, privacy, tables }: MatrixCell, at: number): Decision {
  return {
    allowed: access !== null,
    expiresAt: access && endOf(access, at),
    privacy,
    cacheUntil: cache === null ? null : tables.cacheUntil,
    decidedBy: tables.decidedBy,
  };
}

const NOTE_WORDS: Record<Note, string> = {
  'some-applications': 'some applications',
  'figures-only': 'figures only',
  'figures-for-some': 'figures only for some',
  'some-rows-or-fields': 'some rows or fields',
  'consent-for-some': 'consent needed for some',
  quota: 'within a quota',
  emergency: 'without consent in an emergency',
  delegation: 'by delegation',
  group: 'to a group',
  proof: 'with a proof',
};

const DEPENDENCY_WORDS: Record<Dependency, string> = {
  time: 'the time',
  address: 'the address',
  location: 'the location',
  authentication: 'the authentication',
  trust: 'the trust level',
  call: 'the NGSIv2 call',
  certificate: 'the certificate',
  name: 'a name that XACML matches',
  source: "the gateway's source",
  size: 'more cases than were tried',
  'unknown-rules': 'rules that the gateway has not told',
};

export function describeDependencies(dependsOn: readonly Dependency[]): string {
  return dependsOn.length === 0 ? '' : `depends on ${dependsOn.map((name) => DEPENDENCY_WORDS[name]).join(' and ')}`;
}

/** "2h, privacy, cache 5days; some applications (rule "Labs")", or "denied". A rule is named where the tables do not decide alone. */
export function summarise(cell: MatrixCell): string {
  const { access, privacy, cache, notes, dependsOn, rule, tables } = cell;
  const isOfTables = rule === null || rule === tables.decidedBy.expiry;
  const named = isOfTables ? '' : ` (rule ${JSON.stringify(rule.rule)})`;
  if (access === null) {
    if (cell.denial?.from === 'tables') return rule ? 'denied' : 'denied (no row speaks)';
    return isOfTables
      ? `denied (${cell.denial?.reason})`
      : cell.denial?.allowedToOthers
        ? `denied (rule ${JSON.stringify(rule.rule)} is for others)`
        : `denied${named}`;
  }
  const terms = `${access.text}, ${privacy ? 'privacy' : 'non-privacy'}, ${cache === null ? 'no cache' : `cache ${cache}`}`;
  const only = cell.direct ? [] : ['not directly'];
  const limits = [...only, ...notes.map((note) => NOTE_WORDS[note])].join(', ');
  return [describeDependencies(dependsOn), terms, limits].filter(Boolean).join('; ') + named;
}

export function describeType(type: string, besideOthers: boolean): string {
  return type !== OTHER_TYPES ? type : besideOthers ? 'other types' : 'any type';
}

const COLOURS = { denied: '#F4CCCC', limited: '#D9E2F3', depends: '#D9E2F3', privacy: '#FFF2CC', open: '#D9EAD3' };

/** A coloured matrix, the reasons for each cell, what each kind of caller gets, and the countries of each row. */
export function matrixSheets(
  rows: readonly MatrixRow[],
  { axes }: Survey,
): Required<Pick<Sheets, 'Matrix' | 'Reasons' | 'Countries' | 'Callers'>> {
  const labelsOf = (row: MatrixRow): string[] => [describeType(row.type, axes.types.length > 1), row.destination.label];
  const cells = rows.flatMap((row) =>
    row.cells.map((cell, column) => ({ cell, place: [...labelsOf(row), axes.dataIds[column]!] })),
  );
  const coloured = (cell: MatrixCell): { value: string; backgroundColor: string } => ({
    value: summarise(cell),
    backgroundColor: COLOURS[cell.verdict !== 'allowed' ? cell.verdict : cell.privacy ? 'privacy' : 'open'],
  });
  const citing = (rule: Citation): string => `${cite(rule)} in ${rule.folder}`;
  return {
    Matrix: [
      ['type', 'country', ...axes.dataIds],
      ...rows.map((row) => [...labelsOf(row), ...row.cells.map(coloured)]),
    ],
    Reasons: [
      ['type', 'country', 'data', 'access', 'class', 'cache', 'outcome', 'decided by'],
      ...cells.map(({ cell, place }) => [
        ...place,
        ...TABLE_KINDS.map((kind) => because(cell.tables.decidedBy[kind])),
        cell.verdict,
        cell.rule ? citing(cell.rule) : (cell.denial?.reason ?? ''),
      ]),
    ],
    Countries: [
      ['group', 'countries'],
      ...axes.destinations.map(({ label, countries }) => [label, countries.join(' ')]),
    ],
    Callers: [
      ['type', 'country', 'data', 'who', 'way', 'gets', 'when', 'terms or reason', 'rules'],
      ...cells.flatMap(({ cell, place }) =>
        (cell.denial?.from === 'tables' ? [] : cell.lines).map((line) => [
          ...place,
          describeCaller(line.caller) || (cell.lines.some(isNamed) ? 'other applications' : 'any application'),
          line.way,
          line.gets + (line.emergency ? `, and ${NOTE_WORDS.emergency}` : ''),
          describeDependencies(line.dependsOn) || 'always',
          line.detail,
          (line.othersOnly ? 'for others only: ' : '') + line.rules.map(citing).join('; '),
        ]),
      ),
    ],
  };
}

function isNamed({ caller }: CallerLine): boolean {
  return caller.applications.length + caller.roles.length > 0;
}
