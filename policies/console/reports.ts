import { isDeepStrictEqual } from 'node:util';
import { type Sheets, toWorkbook } from '../../formats/xlsx/write.js';
import { KINDS, type OverseenGateway, type Told } from '../../protocol/console/oversight.js';
import type { Flows, LogState, Matrix, REPORT_ROUTES } from '../../protocol/console/report-routes.js';
import type { Handlers } from '../../protocol/console/route.js';
import { quote, SekishoError } from '../../protocol/errors.js';
import { InputError } from '../../protocol/input/issues.js';
import { extensible, Schema, TIME } from '../../protocol/input/schema.js';
import { leafHash, provesConsistency, provesInclusion } from '../../protocol/merkle.js';
import { TABLE_KINDS } from '../../protocol/messages/basic-policy.js';
import { SIZE } from '../../protocol/messages/checkpoint.js';
import { fold } from '../../protocol/names.js';
import { type Clock, formatTime } from '../../protocol/time.js';
import { Policy } from '../policy.js';
import { type Axes, axesOf, matrixOf, matrixSheets, OTHER_TYPES, periodOf } from '../tools/matrix.js';

/** What a console's regulator oversees. */
export interface Overseen {
  country: string;
  gateways(): Promise<OverseenGateway[]>;
  /** At a CA, its own tables as they stood at a time. They are shown where no gateway is chosen. */
  national?: (at: number) => Promise<Told<'tables'>>;
  clock: Clock;
}

/** The regulator's routes, alike at a CA and at a gateway. None changes anything. */
export function reportHandlers(overseen: Overseen): Handlers<typeof REPORT_ROUTES> {
  return {
    'GET /api/gateways': async () => (await overseen.gateways()).map(({ name }) => name),
    async 'GET /api/matrix'({ type, ...asOf }) {
      const { policy, axes, at, versions } = await policyAsOf(overseen, asOf);
      const chosen =
        axes.types.find((one) => one === fold(type ?? '')) ?? (type === undefined ? axes.types[0]! : OTHER_TYPES);
      const rows = matrixOf(policy, { ...axes, types: [chosen] }, at).map(({ destination, decisions }) => ({
        ...destination,
        cells: decisions.map((decision) => ({
          access: decision.allowed ? periodOf(decision, 'expiry') : null,
          privacy: decision.privacy,
          cache: decision.cacheUntil === null ? null : periodOf(decision, 'cache'),
          spoken: decision.decidedBy.expiry !== null,
        })),
      }));
      return { at: formatTime(at), versions, types: axes.types, type: chosen, dataIds: axes.dataIds, rows };
    },
    async 'GET /api/matrix/cell'({ type, country, dataId, ...asOf }) {
      const { policy, at } = await policyAsOf(overseen, asOf);
      const { decidedBy } = policy.tables.decide({ type, country, dataId }, at);
      const { expiry, classes, cache } = policy.tables.rowsFor({ type, country, dataId });
      const rows = { expiry, privacy: classes, cache };
      return TABLE_KINDS.flatMap((table) =>
        rows[table].map(({ citation }) => ({
          table,
          ...citation,
          wins: isDeepStrictEqual(citation, decidedBy[table]),
        })),
      );
    },
    'GET /api/flows': (input) => flowsOf(overseen, input),
    async 'GET /api/log'({ gateway: name, ...search }) {
      const [gateway] = await chosen(overseen, name);
      if (!gateway) return { items: [], next: null };
      const head = await gateway.countersigned();
      const { entries, next } = await gateway.ask('log', { ...search, provedAt: head?.size ?? 0 });
      const items = entries.map(({ index, text, proof }) => ({
        entry: readEntry(text, index),
        check:
          !head || index >= head.size
            ? ('not-countersigned' as const)
            : provesInclusion(leafHash(text), index, proof ?? [], head)
              ? ('proved' as const)
              : ('failed' as const),
      }));
      return { items, next };
    },
    'GET /api/log/state': async () => Promise.all((await overseen.gateways()).map(stateOf)),
    'GET /api/report.xlsx': async (input) => ({
      name: 'sekisho-report.xlsx',
      body: await toWorkbook(await reportSheets(overseen, input)),
    }),
  };
}

async function chosen(overseen: Overseen, name: string | undefined): Promise<OverseenGateway[]> {
  const gateways = (await overseen.gateways()).filter((gateway) => gateway.name === (name ?? gateway.name));
  if (name !== undefined && gateways.length === 0)
    throw new SekishoError('gateway-unknown', `This console does not cover a gateway ${quote(name)}.`);
  return gateways;
}

async function policyAsOf(
  overseen: Overseen,
  asOf: { gateway?: string; at?: string },
): Promise<{ policy: Policy; axes: Axes; at: number; versions: Matrix['versions'] }> {
  const at = asOf.at === undefined ? overseen.clock() : Date.parse(asOf.at);
  const { dataIds, national, local } =
    asOf.gateway === undefined && overseen.national
      ? await overseen.national(at)
      : await (await chosen(overseen, asOf.gateway))[0]!.ask('tables', { at: formatTime(at) });
  // Without a basic policy a gateway releases nothing, whatever its own tables say.
  const policy = new Policy(
    national
      ? [
          { folder: 'national', tables: national.tables },
          { folder: 'local', tables: local?.tables ?? [] },
        ]
      : [],
  );
  const axes = axesOf([policy], { dataIds: dataIds.length > 0 ? dataIds : undefined });
  return { policy, axes, at, versions: { national: national?.version ?? null, local: local?.version ?? null } };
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
    const { policy, axes, at, versions } = await policyAsOf(overseen, { gateway, at: input.at });
    const label = gateway ?? 'basic policy';
    about.push([
      `tables of ${label}`,
      `at ${formatTime(at)}: national version ${versions.national ?? 'none'}, local version ${versions.local ?? 'none'}`,
    ]);
    // Gateways differ in their data IDs, so each part keeps its own header.
    for (const [name, [header = [], ...rows]] of Object.entries(matrixSheets(policy, axes, at)))
      (sheets[name] ??= []).push(['tables of', ...header], ...rows.map((row) => [label, ...row]));
  }
  const states = await Promise.all(gateways.map(stateOf));
  return {
    ...sheets,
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
