import { CellError, parses } from '../../formats/cells/cell-error.js';
import { parseCountry } from '../../formats/cells/countries.js';
import { endOf, parsePeriod, type Period, ZERO } from '../../formats/cells/periods.js';
import { parseDateTime } from '../../formats/cells/times.js';
import { parsePrivacy, parseYesNo } from '../../formats/cells/words.js';
import { openSheet } from '../../formats/open-sheet.js';
import { FILE_LIMITS } from '../../formats/sheet.js';
import { isAddressRange } from '../../protocol/addresses.js';
import { InputError, Issues } from '../../protocol/input/issues.js';
import { type Action, ACTIONS } from '../../protocol/messages/rules.js';
import { fold } from '../../protocol/names.js';
import { formatTime } from '../../protocol/time.js';
import type { Citation, Decider, Decision, RuledQuestion } from '../decision.js';
import { cite } from '../reasons.js';
import { periodOf } from '../survey/terms.js';
import { parseName } from '../tables/certify-table.js';
import { openNamedColumns } from '../tables/named-columns.js';

/** A period that must be met exactly, or `any` for whichever is not 0. */
type ExpectedPeriod = Period | 'any';

/** One row of a file of expected decisions. What it leaves blank is not checked. */
export interface Expectation extends RuledQuestion {
  /** Lists of names, and of conditions, in no order. */
  hidden?: string[];
  coarsened?: string[];
  pseudonymised?: string[];
  rows?: string[];
  row: number;
  at?: number;
  access: ExpectedPeriod;
  privacy?: boolean;
  cache?: ExpectedPeriod;
}

export async function readExpectations(file: string): Promise<Expectation[]> {
  const issues = new Issues();
  const sheet = await openSheet(file, { maxBytes: FILE_LIMITS.ruleTableBytes });
  const opened = await openNamedColumns(
    sheet,
    ['Type', 'Country', 'Data ID', 'Access'],
    [
      'Privacy',
      'Cache',
      'At',
      'Action',
      'Application',
      'Roles',
      'Address',
      'Location',
      'Authentication',
      'Trust',
      'Hidden',
      'Coarsened',
      'Pseudonymised',
      'Rows',
    ],
    issues,
  );
  const expectations: Expectation[] = [];
  for await (const batch of opened?.table.body(issues) ?? []) {
    const { table, at } = opened!;
    for (const row of batch) {
      const type = table.require(row, at.Type, parseName, issues);
      const country = table.require(row, at.Country, parseCountry, issues);
      const dataId = table.require(row, at['Data ID'], String, issues);
      const access = table.require(row, at.Access, parseExpected, issues);
      const optional = {
        privacy: table.read(
          row,
          at.Privacy,
          (text) => (parses(text, parseYesNo) ? parseYesNo(text) : parsePrivacy(text)),
          issues,
        ),
        cache: table.read(row, at.Cache, parseExpected, issues),
        action: table.read(row, at.Action, parseAction, issues),
        application: table.read(row, at.Application, String, issues),
        roles: table.read(row, at.Roles, parseNames, issues),
        addresses: table.read(row, at.Address, parseAddresses, issues),
        locations: table.read(row, at.Location, parseNames, issues),
        authentication: table.read(row, at.Authentication, parseLevel, issues),
        trust: table.read(row, at.Trust, parseLevel, issues),
        hidden: table.read(row, at.Hidden, parseNames, issues),
        coarsened: table.read(row, at.Coarsened, parseNames, issues),
        pseudonymised: table.read(row, at.Pseudonymised, parseNames, issues),
        rows: table.read(
          row,
          at.Rows,
          (text) => (fold(text) === 'all' ? [] : text.split(/ (?:and|or) /).map((one) => one.trim())),
          issues,
        ),
        at: table.read(row, at.At, (text) => parseDateTime(text, {}), issues),
      };
      if (type && country && dataId && access)
        expectations.push({ row: row.number, type, country, dataId, access, ...optional });
    }
  }
  issues.throwIfAny();
  if (expectations.length === 0)
    throw new InputError([{ file, message: 'The file has no expected decision, so it could not fail.' }]);
  return expectations;
}

/** How the policy's decision differs from the expected one, in sentences. None means that it is met. */
export function shortfalls(policy: Decider, expected: Expectation, now: number): string[] {
  const at = expected.at ?? now;
  const decision = policy.decide(expected, at);
  const because = (citation: Citation | null): string =>
    citation ? `by ${cite(citation)} in ${citation.folder}` : 'since no row speaks';
  const ofPeriod = (
    what: string,
    wanted: ExpectedPeriod | undefined,
    end: number | null,
    table: 'expiry' | 'cache',
  ): string[] => {
    if (wanted === undefined || (wanted === 'any' ? end !== null : (end ?? at) === endOf(wanted, at))) return [];
    const reason =
      table === 'cache' && !decision.allowed
        ? 'since access is denied'
        : table === 'expiry' && decision.rules?.denial
          ? `since ${decision.rules.denial}`
          : because(decision.decidedBy[table]);
    const found = end === null ? '0' : periodOf(decision, table);
    const isShortened = end !== null && end !== endOf(parsePeriod(found), at);
    const actual = isShortened ? `until ${formatTime(end)}, by an XACML obligation` : `${found}, ${reason}`;
    return [`${what} should be ${wanted === 'any' ? 'allowed' : wanted.text}, but is ${actual}`];
  };
  const classOf = ({ privacy }: Partial<Decision>): string => (privacy ? 'Privacy' : 'Non-privacy');
  const wrongClass = expected.privacy !== undefined && expected.privacy !== decision.privacy;
  return [
    ...ofPeriod('access', expected.access, decision.expiresAt, 'expiry'),
    ...(wrongClass
      ? [
          `the class should be ${classOf(expected)}, but is ${classOf(decision)}, ${because(decision.decidedBy.privacy)}`,
        ]
      : []),
    ...ofPeriod('cache', expected.cache, decision.cacheUntil, 'cache'),
    ...ofList('the hidden fields', expected.hidden, decision.rules?.hide),
    ...ofList('the coarsened fields', expected.coarsened, Object.keys(decision.rules?.coarsen ?? {})),
    ...ofList('the pseudonymised fields', expected.pseudonymised, decision.rules?.pseudonymise),
    ...ofList(
      'the conditions on rows',
      expected.rows,
      decision.rules?.rows.filter((some) => some.every(({ length }) => length > 0)).flat(2),
    ),
  ];
}

function parseExpected(text: string): ExpectedPeriod {
  if (/^\d/.test(fold(text))) return parsePeriod(text);
  if (/^(?:allowed|denied|never)$/.test(fold(text))) return fold(text) === 'allowed' ? 'any' : ZERO;
  if (parses(text, parseYesNo)) return parseYesNo(text) ? 'any' : ZERO;
  throw new CellError('Write allowed, denied, or the exact period.');
}

function ofList(what: string, wanted: string[] | undefined, found: string[] = []): string[] {
  const word = (names: string[]): string => [...new Set(names)].sort().join(', ') || 'none';
  return wanted === undefined || word(wanted) === word(found)
    ? []
    : [`${what} should be ${word(wanted)}, but are ${word(found)}`];
}

function parseNames(text: string): string[] {
  return fold(text) === 'none' ? [] : text.split(/[\s,;]+/).filter(Boolean);
}

function parseAddresses(text: string): string[] {
  if (!parseNames(text).every(isAddressRange))
    throw new CellError('Write IP addresses or ranges, such as 192.0.2.0/24.');
  return parseNames(text);
}

function parseLevel(text: string): number {
  if (!/^\d{1,9}$/.test(fold(text))) throw new CellError('A level is a whole number.');
  return Number(fold(text));
}

function parseAction(text: string): Action | 'emergency' {
  const actions = [...ACTIONS, 'emergency' as const];
  const action = actions.find((one) => one === fold(text));
  if (!action) throw new CellError(`Write one of: ${actions.join(', ')}.`);
  return action;
}
