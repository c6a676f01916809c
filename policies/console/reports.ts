import { toWorkbook } from '../../formats/xlsx/write.js';
import { KINDS } from '../../protocol/console/oversight.js';
import type { REPORT_ROUTES } from '../../protocol/console/report-routes.js';
import type { Handlers } from '../../protocol/console/route.js';
import { extensible, Schema, TIME } from '../../protocol/input/schema.js';
import { leafHash, provesInclusion } from '../../protocol/merkle.js';
import { SIZE } from '../../protocol/messages/checkpoint.js';
import { checkPeriod, flowsOf } from './flows.js';
import { stateOf } from './log-state.js';
import { matrixHandlers } from './matrix.js';
import { chosen, type Overseen } from './overseen.js';
import { reportSheets } from './report-sheets.js';

/** The regulator's routes, alike at a CA and at a gateway. None changes anything. */
export function reportHandlers(overseen: Overseen): Handlers<typeof REPORT_ROUTES> {
  return {
    'GET /api/gateways': async () => (await overseen.gateways()).map(({ name }) => name),
    ...matrixHandlers(overseen),
    'GET /api/flows': (input) => flowsOf(overseen, input),
    async 'GET /api/log'({ gateway: name, ...search }) {
      checkPeriod(search);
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
    'GET /api/log/state': async () =>
      Promise.all((await overseen.gateways()).map((gateway) => stateOf(gateway, overseen.clock))),
    'GET /api/report.xlsx': async (input) => ({
      name: 'sekisho-report.xlsx',
      body: await toWorkbook(await reportSheets(overseen, input)),
    }),
  };
}

const entrySchema = new Schema<{ index: number; at: string; kind: (typeof KINDS)[number] }>(
  'log entry',
  extensible({ index: SIZE, at: TIME, kind: { enum: KINDS } }),
);

function readEntry(text: string, index: number): ReturnType<typeof entrySchema.check> {
  return { ...entrySchema.parse(Buffer.from(text), 'answer-altered'), index };
}
