import type { Sheets } from '../../formats/xlsx/write.js';
import type { Flows, LogState } from '../../protocol/console/report-routes.js';
import { formatTime } from '../../protocol/time.js';
import { matrixOf, matrixSheets } from '../tools/matrix.js';
import { flowsOf } from './flows.js';
import { stateOf } from './log-state.js';
import { withUnknownRules } from './matrix.js';
import { chosen, type Overseen, policyAsOf, reasonOf } from './overseen.js';

const NOT_KNOWN = 'not known';

const FLOW_COLUMNS = [
  ['pages, rows', 'What the gateway sealed, each once, whether it then reached an application never or often.'],
  ['delivered', 'Rows that reached an application, from the gateway or the cache.'],
  [
    'from the cache',
    "Of those, the rows that the platform says that it served. The gateway has only the platform's word.",
  ],
  ['rows behind figures', 'Rows that statistics and counts were made from.'],
  [
    'owners',
    'Distinct owners of the delivered rows and the rows behind figures. One may be in several lines: do not add them up.',
  ],
  ['placed in the cache', "Rows that were put in the platform's cache unasked, encrypted, in the cache's country."],
];

const HEADS: Record<LogState['state'], string> = {
  verified: 'extends what the CA countersigned',
  'not-countersigned': 'not countersigned yet',
  mismatch: 'does not extend what the CA countersigned',
  'no-head': 'cannot be computed',
  unreachable: 'not known: the gateway does not answer',
};

/** The regulator's workbook. */
export async function reportSheets(
  overseen: Overseen,
  input: { gateway?: string; at?: string; from?: string; to?: string },
): Promise<Sheets> {
  const flows = await flowsOf(overseen, input);
  const gateways = await chosen(overseen, input.gateway);
  const states = await Promise.all(gateways.map((gateway) => stateOf(gateway, overseen.clock)));
  const sheets: Sheets = {};
  const about = [
    ['what', 'is'],
    ...states.flatMap((one) => faultsOf(one).map((fault) => [`FAULT: ${one.gateway}`, fault])),
    ['made at', formatTime(overseen.clock())],
    ['flows from', input.from ?? 'the start'],
    ['flows to', input.to ?? 'now'],
  ];
  // A gateway may tell its tables although it has no figures for the period.
  const answering = states.filter(({ state }) => state !== 'unreachable').map(({ gateway }) => gateway);
  for (const gateway of [...(overseen.national && input.gateway === undefined ? [undefined] : []), ...answering]) {
    const label = gateway ?? 'basic policy';
    const policy = await policyAsOf(overseen, { gateway, at: input.at }).catch(reasonOf);
    if (typeof policy === 'string') {
      about.push([`MISSING: tables of ${label}`, policy]);
      continue;
    }
    const { survey, versions, tablesOnly } = policy;
    const matrix = matrixOf(survey).map((row) =>
      tablesOnly ? { ...row, cells: row.cells.map(withUnknownRules) } : row,
    );
    about.push([
      `tables of ${label}`,
      `at ${formatTime(survey.at)}: national version ${versions.national ?? 'none'}, local version ${versions.local ?? 'none'}`,
    ]);
    if (tablesOnly) about.push([`rules of ${label}`, 'not known: it has told only its tables, and may allow less']);
    // Gateways differ in their data IDs, so each part keeps its own header.
    for (const [name, [header = [], ...rows]] of Object.entries(matrixSheets(matrix, survey)))
      (sheets[name] ??= []).push(['tables of', ...header], ...rows.map((row) => [label, ...row]));
  }
  const { Callers, ...matrices } = sheets;
  return {
    ...matrices,
    Flows: flowSheet(flows),
    Logs: logSheet(states, overseen.national ? 'the CA' : 'the gateway'),
    About: [...about, ...flows.missing.map(({ gateway, reason }) => [`MISSING: ${gateway}`, reason]), ...FLOW_COLUMNS],
    ...(Callers && { Callers }),
  };
}

function flowSheet({ flows, missing }: Flows): Sheets[string] {
  const header = [
    ...['gateway', 'from', 'to', 'data', 'applications', 'pages', 'rows'],
    ...['delivered', "from the cache (the platform's word)", 'rows behind figures', 'owners'],
    ...['placed in the cache', 'owners in the cache', "cache's country"],
  ];
  return [
    missing.length > 0 ? [...header, 'note'] : header,
    ...flows.map((flow) => [
      ...[flow.gateway, flow.from, flow.to, flow.dataId, flow.applications, flow.pages, flow.rows],
      ...[flow.delivered, flow.fromCache, flow.aggregated, flow.owners, flow.prefetched, flow.prefetchedOwners].map(
        (figure) => figure ?? NOT_KNOWN,
      ),
      flow.cacheCountry ?? (flow.prefetched === 0 && flow.fromCache === 0 ? '' : NOT_KNOWN),
    ]),
    ...missing.map(({ gateway, reason }) => [gateway, ...header.slice(1).map(() => ''), `MISSING: ${reason}`]),
  ];
}

function logSheet(states: LogState[], checker: string): Sheets[string] {
  return [
    [
      ...['gateway', 'state', 'entries', 'countersigned', 'at', 'breaks'],
      ...['head', 'head checked by', 'head checked at'],
      ...["stored entries (the gateway's own check)", 'entries checked', 'entries checked at', 'archived'],
    ],
    ...states.map(({ gateway, state, entries, countersigned, breaks, reason, checkedAt, check, archived }) => [
      ...[gateway, state, entries ?? '', countersigned?.size ?? 0, countersigned?.at ?? ''],
      breaks.map((lost) => lost.reason).join('; '),
      ...[[HEADS[state], reason].filter(Boolean).join(': '), checker, checkedAt],
      check?.fault
        ? `FAULT in entry ${check.fault.index}: ${check.fault.reason}`
        : check
          ? 'no fault found'
          : NOT_KNOWN,
      ...[check?.entries ?? '', check?.at ?? '', archived ?? ''],
    ]),
  ];
}

function faultsOf({ state, reason = '', check }: LogState): string[] {
  return [
    ...(check?.fault ? [`Its own check found a fault in entry ${check.fault.index}: ${check.fault.reason}`] : []),
    ...(state === 'mismatch' || state === 'no-head' ? [`The head of its log ${HEADS[state]}. ${reason}`.trim()] : []),
  ];
}
