import { parsePeriod, spanOf } from '../../formats/cells/periods.js';
import { OTHER_DATA, type XacmlFile } from '../../protocol/messages/basic-policy.js';
import type { Citation, Decision } from '../decision.js';
import { Policy } from '../policy.js';
import type { RuleAction } from '../rules/rulebook.js';
import type { CertifyRow } from '../tables/certify-table.js';
import type { PolicyFolder } from '../tables/folder.js';
import type { Destination } from './destinations.js';
import { type Axes, axesOf, matrixOf, periodOf } from './matrix.js';
import { diffRules } from './rule-diff.js';

export interface Change {
  /** Seen from the application: it gains what is loosened. */
  effect: 'gains' | 'loses' | 'may gain' | 'may lose';
  type: string;
  /** The application or role, where a rule names one. */
  who?: string;
  destination: Destination;
  dataId: string;
  what: 'access' | 'class' | 'cache' | 'certificate' | 'xacml' | RuleAction;
  before: string;
  after: string;
  /** The row that decides afterwards, if any does. */
  decidedBy: Citation | null;
}

/**
 * Who gains or loses what, for access that begins at `at`. Class and cache count only where there is access afterwards.
 * `partial` says that other folders will count too, so that it matters whether a row speaks at all.
 */
function diffPolicies(before: Policy, after: Policy, axes: Axes, at: number, partial = false): Change[] {
  const earlier = matrixOf(before, axes, at);
  return matrixOf(after, axes, at).flatMap(({ type, destination, decisions }, row) =>
    decisions.flatMap((now, column) =>
      [changesBetween, ...(partial ? [changesOfSilence] : [])]
        .flatMap((compare) => compare(earlier[row]!.decisions[column]!, now))
        .map((change) => ({
          ...change,
          type,
          destination,
          dataId: axes.dataIds[column]!,
        })),
    ),
  );
}

type Difference = Omit<Change, 'type' | 'destination' | 'dataId'>;

function changesBetween(was: Decision, now: Decision): Difference[] {
  const ofPeriod = (
    table: 'expiry' | 'cache',
    what: Change['what'],
    none: string,
    ends: (decision: Decision) => number | null,
  ): Difference[] => {
    const [before, after] = [was, now].map((decision) =>
      ends(decision) === null ? '0' : periodOf(decision, table),
    ) as [string, string];
    const longer = Math.sign((ends(now) ?? 0) - (ends(was) ?? 0)) || compareLengths(after, before);
    const word = (period: string): string => (period === '0' ? none : period);
    return longer === 0
      ? []
      : [
          {
            effect: longer > 0 ? 'gains' : 'loses',
            what,
            before: word(before),
            after: word(after),
            decidedBy: now.decidedBy[table],
          },
        ];
  };
  const access = ofPeriod('expiry', 'access', 'denied', ({ expiresAt }) => expiresAt);
  if (!now.allowed) return access;
  const classOf = ({ privacy }: Decision): string => (privacy ? 'privacy' : 'non-privacy');
  const ofClass: Difference = {
    effect: now.privacy ? 'loses' : 'gains',
    what: 'class',
    before: classOf(was),
    after: classOf(now),
    decidedBy: now.decidedBy.privacy,
  };
  return [
    ...access,
    ...(was.privacy === now.privacy ? [] : [ofClass]),
    ...ofPeriod('cache', 'cache', 'never', ({ cacheUntil }) => cacheUntil),
  ];
}

/** A row that falls silent leaves the matter to other folders, which may be more generous; one that begins to bar overrules them. */
function changesOfSilence(was: Decision, now: Decision): Difference[] {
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

/** 1mo and 31days end together from some days, but are not the same rule. */
function compareLengths(a: string, b: string): number {
  const [first, second] = [a, b].map((text) => spanOf(parsePeriod(text)));
  return Math.sign(first!.least + first!.most - second!.least - second!.most);
}

/** What a CA would certify differently from now on. Certificates already issued do not change. */
function diffCertify(before: readonly CertifyRow[], after: readonly CertifyRow[]): Change[] {
  const periodsOf = (rows: readonly CertifyRow[]): Map<string, string> => {
    const periods = new Map<string, string>();
    for (const { type, destination, dataIds, validFor } of rows) {
      for (const key of dataIds.map((dataId) => `${type} ${destination} ${dataId}`)) {
        if (compareLengths(validFor, periods.get(key) ?? validFor) <= 0) periods.set(key, validFor);
      }
    }
    return periods;
  };
  const [was, now] = [periodsOf(before), periodsOf(after)];
  return [...new Set([...was.keys(), ...now.keys()])].flatMap((key) => {
    const [type = '', place = '', dataId = ''] = key.split(' ');
    const longer = compareLengths(now.get(key) ?? '0', was.get(key) ?? '0');
    if (longer === 0) return [];
    const destination = { label: `data in ${place}`, countries: [] };
    const periods = { before: was.get(key) ?? 'none', after: now.get(key) ?? 'none' };
    return [
      {
        effect: longer > 0 ? 'gains' : 'loses',
        type,
        destination,
        dataId,
        what: 'certificate',
        ...periods,
        decidedBy: null,
      },
    ];
  });
}

/** What two XACML policies permit cannot be compared in general, so this only says which files differ. */
function diffXacml(before: readonly XacmlFile[], after: readonly XacmlFile[]): Change[] {
  const files = new Map([...before, ...after].map(({ file, type }) => [JSON.stringify([file, type]), { file, type }]));
  return [...files.values()].flatMap(({ file, type }): Change[] => {
    const [was, now] = [before, after].map((side) => side.find((one) => one.file === file && one.type === type)?.text);
    if (was === now) return [];
    const isFirst = !before.some((one) => one.type === type);
    return [
      {
        effect: isFirst ? 'may lose' : 'may gain',
        type: type ?? OTHER_DATA,
        destination: { label: 'anywhere', countries: [] },
        dataId: OTHER_DATA,
        what: 'xacml',
        before: was === undefined ? 'none' : file,
        after: now === undefined ? 'none' : was === undefined ? file : `${file}, changed`,
        decidedBy: null,
      },
    ];
  });
}

/** All that differs between two folders of one party. Gains come first: they are what can make a transfer unlawful. */
export function changesBetweenFolders(
  shared: readonly PolicyFolder[],
  before: PolicyFolder,
  after: PolicyFolder,
  dataIds: readonly string[] | undefined,
  at: number,
): Change[] {
  const [was, now] = [new Policy([...shared, before]), new Policy([...shared, after])];
  const isGain = ({ effect }: Change): number => Number(effect.includes('gain'));
  return [
    ...diffPolicies(was, now, axesOf([was, now], { dataIds }), at, shared.length === 0),
    ...diffRules(was.rulebook, now.rulebook, dataIds),
    ...diffXacml(before.xacml, after.xacml),
    ...diffCertify(before.certify, after.certify),
  ].sort((a, b) => isGain(b) - isGain(a));
}
