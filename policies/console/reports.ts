import { type Sheets, toWorkbook } from '../../formats/xlsx/write.js';
import { KINDS, type OverseenGateway } from '../../protocol/console/oversight.js';
import type { Flows, LogState, REPORT_ROUTES } from '../../protocol/console/report-routes.js';
import type { Handlers } from '../../protocol/console/route.js';
import { SekishoError } from '../../protocol/errors.js';
import { InputError } from '../../protocol/input/issues.js';
import { extensible, Schema, TIME } from '../../protocol/input/schema.js';
import { leafHash, provesConsistency, provesInclusion } from '../../protocol/merkle.js';
import { SIZE } from '../../protocol/messages/checkpoint.js';
import { formatTime } from '../../protocol/time.js';
import { matrixOf, matrixSheets } from '../tools/matrix.js';
import { matrixHandlers, withUnknownRules } from './matrix.js';
import { chosen, type Overseen, policyAsOf } from './overseen.js';

/** The regulator's routes, alike at a CA and at a gateway. None changes anything. */
export function reportHandlers(overseen: Overseen): Handlers<typeof REPORT_ROUTES> {
  return {
    'GET /api/gateways': async () => (await overseen.gateways()).map(({ name }) => name),
    ...matrixHandlers(overseen),
    'GET /api/flows': (input) => flowsOf(overseen, input),
    async 'GET /api/log'({ gateway: name, ...search }) {
      const [gateway] = await chosen(overseen, name);
      if (!gateway) return { items: [], next: null };
      const head = await gateway.countersigned();
      const { entries, next, archived } = await gateway.ask('log', { ...search, provedAt: head?.size ?? 0 });
      const items = entries.map(({ index, text, proof }) => ({
        entry: readEntry(text, index),
        check:
          !head || index >= head.size
            ? ('not-countersigned' as const)
            : provesInclusion(leafHash(text), index, proof ?? [], head)
              ? ('proved' as const)
              : ('failed' as const),
      }));
      return { items, next, archived };
    },
    'GET /api/log/state': async () => Promise.all((await overseen.gateways()).map(stateOf)),
    'GET /api/report.xlsx': async (input) => ({
      name: 'sekisho-report.xlsx',
      body: await toWorkbook(await reportSheets(overseen, input)),
    }),
  };
}

async function flowsOf(
  overseen: Overseen,
  { gateway: name, from, to }: { gateway?: string; from?: string; to?: string },
): Promise<Flows> {
  const answers = await Promise.all(
    (await chosen(overseen, name)).map(async (one): Promise<Flows> => {
      try {
        return {
          flows: (await one.ask('flows', { from, to })).map((flow) => ({
            ...flow,
            gateway: one.name,
            from: overseen.country,
          })),
          missing: [],
        };
      } catch (error) {
        return { flows: [], missing: [{ gateway: one.name, reason: reasonOf(error) }] };
      }
    }),
  );
  return { flows: answers.flatMap(({ flows }) => flows), missing: answers.flatMap(({ missing }) => missing) };
}

async function stateOf(gateway: OverseenGateway): Promise<LogState> {
  const seen = await gateway.countersigned();
  const head = await gateway.ask('head', { provedAt: seen?.size ?? 0 }).catch((error: unknown) => void reasonOf(error));
  return {
    gateway: gateway.name,
    state: !head
      ? 'unreachable'
      : !seen
        ? 'not-countersigned'
        : provesConsistency(seen, head, head.proof)
          ? 'verified'
          : 'mismatch',
    entries: head?.size ?? null,
    onHold: head?.onHold ?? false,
    countersigned: seen ? { size: seen.size, at: seen.at, signed: seen.signed } : null,
    breaks: seen?.breaks ?? [],
  };
}

async function reportSheets(
  overseen: Overseen,
  input: { gateway?: string; at?: string; from?: string; to?: string },
): Promise<Sheets> {
  const { flows, missing } = await flowsOf(overseen, input);
  const gateways = await chosen(overseen, input.gateway);
  const sheets: Sheets = {};
  const about = [
    ['what', 'is'],
    ['made at', formatTime(overseen.clock())],
    ['flows from', input.from ?? 'the start'],
    ['flows to', input.to ?? 'now'],
  ];
  const answering = gateways.map(({ name }) => name).filter((name) => !missing.some(({ gateway }) => gateway === name));
  for (const gateway of [...(overseen.national && input.gateway === undefined ? [undefined] : []), ...answering]) {
    const { survey, versions, tablesOnly } = await policyAsOf(overseen, { gateway, at: input.at });
    const matrix = matrixOf(survey).map((row) =>
      tablesOnly ? { ...row, cells: row.cells.map(withUnknownRules) } : row,
    );
    const label = gateway ?? 'basic policy';
    about.push([
      `tables of ${label}`,
      `at ${formatTime(survey.at)}: national version ${versions.national ?? 'none'}, local version ${versions.local ?? 'none'}`,
    ]);
    if (tablesOnly) about.push([`rules of ${label}`, 'not known: it has told only its tables, and may allow less']);
    // Gateways differ in their data IDs, so each part keeps its own header.
    for (const [name, [header = [], ...rows]] of Object.entries(matrixSheets(matrix, survey)))
      (sheets[name] ??= []).push(['tables of', ...header], ...rows.map((row) => [label, ...row]));
  }
  const states = await Promise.all(gateways.map(stateOf));
  const { Callers, ...matrices } = sheets;
  return {
    ...matrices,
    Flows: [
      ['gateway', 'from', 'to', 'data', 'applications', 'pages', 'rows'],
      ...flows.map((flow) => [flow.gateway, flow.from, flow.to, flow.dataId, flow.applications, flow.pages, flow.rows]),
    ],
    Logs: [
      ['gateway', 'state', 'entries', 'countersigned', 'at', 'breaks'],
      ...states.map((one) => [
        one.gateway,
        one.state,
        one.entries ?? '',
        one.countersigned?.size ?? 0,
        one.countersigned?.at ?? '',
        one.breaks.map(({ reason }) => reason).join('; '),
      ]),
    ],
    About: [...about, ...missing.map(({ gateway, reason }) => [`MISSING: ${gateway}`, reason])],
    ...(Callers && { Callers }),
  };
}

/** A gateway's failure is part of a report. One of our own is not. */
function reasonOf(error: unknown): string {
  if (error instanceof SekishoError && !(error instanceof InputError)) return error.message;
  throw error;
}

const entrySchema = new Schema<{ index: number; at: string; kind: (typeof KINDS)[number] }>(
  'log entry',
  extensible({ index: SIZE, at: TIME, kind: { enum: KINDS } }),
);

function readEntry(text: string, index: number): ReturnType<typeof entrySchema.check> {
  return { ...entrySchema.parse(Buffer.from(text), 'answer-altered'), index };
}
