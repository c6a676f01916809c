import type { Router } from 'express';
import {
  type Asked,
  type Inquiry,
  KNOWN_KINDS,
  type OverseenGateway,
  OVERSIGHT,
  type Told,
} from '../../../protocol/console/oversight.js';
import { messageOf } from '../../../protocol/errors.js';
import { Schema } from '../../../protocol/input/schema.js';
import { LIMITS } from '../../../protocol/limits.js';
import { consistencyPath } from '../../../protocol/merkle.js';
import { readCountersignature } from '../../../protocol/messages/checkpoint.js';
import { readBody } from '../../../protocol/transport/body.js';
import { Callers } from '../../../runtime/https/caller.js';
import { lastCountersignature } from '../../audit/countersignatures.js';
import { archivedUntil, logSize, proofOf, rootAt } from '../../audit/log.js';
import { flowsBetween } from '../../audit/reports.js';
import { searchLog } from '../../audit/search.js';
import type { HasConfig, HasDatabase, HasIdentity } from '../../database/context.js';
import { readFact } from '../../database/facts.js';
import type { GatewayDatabase } from '../../database/schema.js';
import { type HasPolicy, policiesAt } from '../../policy/store.js';
import type { SourceSettings } from '../../sources/settings.js';

export type OversightContext = HasDatabase &
  HasIdentity &
  HasPolicy &
  HasConfig<SourceSettings & { proxies: string[]; platform?: { country: string } }>;

/** Answers a regulator's inquiries, from this gateway's console or from its CA. */
function answerInquiry<Q extends Inquiry>(
  { db, config, site }: OversightContext,
  inquiry: Q,
  input: Asked<Q>,
): Promise<Told<Q>> {
  const answers: { [One in Inquiry]: (asked: Asked<One>) => Promise<Told<One>> } = {
    async tables({ at }) {
      const { national, local } = await policiesAt(db, Date.parse(at));
      return {
        dataIds: Object.keys(config.data),
        national: national
          ? { version: national.version, tables: national.tables, rules: national.rules, xacml: national.xacml }
          : null,
        local: local ? { version: local.version, ...local.contents } : null,
        // The addresses of its locations are the gateway's own business, and no matrix needs them.
        site: { model: site.model, sources: site.sources, callers: site.callers, ngsi: site.ngsi },
      };
    },
    async flows({ from, to }) {
      const flows = await flowsBetween(
        db,
        ...[from, to].map((time) => (time === undefined ? undefined : Date.parse(time))),
      );
      const cacheCountry = config.platform?.country;
      return flows.map((flow) =>
        cacheCountry && (flow.prefetched || flow.fromCache) ? { ...flow, cacheCountry } : flow,
      );
    },
    log: (search) => searchLog(db, search),
    async head({ provedAt }) {
      const size = await logSize(db);
      return {
        size,
        ...(await treeHead(db, size, provedAt)),
        onHold: (await readFact(db, 'hold')) !== undefined,
        check: await readFact(db, 'checked'),
        archived: await archivedUntil(db),
      };
    },
  };
  return answers[inquiry](input);
}

/** A log that lacks an entry has no head. The regulator is told so, beside what the gateway's own check has found. */
async function treeHead(
  db: GatewayDatabase,
  size: number,
  provedAt: number,
): Promise<Pick<Told<'head'>, 'root' | 'proof' | 'failure'>> {
  try {
    const proof = provedAt > size ? [] : await proofOf(db, consistencyPath(provedAt, size));
    return { root: await rootAt(db, size), proof };
  } catch (error) {
    return { root: '', proof: [], failure: messageOf(error) };
  }
}

export function asOverseen(gateway: OversightContext): OverseenGateway {
  const { db, config } = gateway;
  return {
    name: config.name,
    async countersigned() {
      const hold = await readFact(db, 'hold');
      const signed = hold?.state === 'behind' ? hold.signed : (await lastCountersignature(db))?.signed;
      const seen = signed === undefined ? undefined : readCountersignature(signed, gateway.trust.current().anchors);
      return seen && { ...seen, signed: signed! };
    },
    ask: (inquiry, input) => answerInquiry(gateway, inquiry, input),
  };
}

/** Only the CA of the gateway's own country may ask. */
export function addOversightRoutes(routes: Router, gateway: OversightContext): void {
  const { config, trust, clock } = gateway;
  const callers = new Callers({ role: 'ca', country: config.country }, trust.current, clock, config.proxies);
  for (const [inquiry, { input }] of Object.entries(OVERSIGHT)) {
    const schema = new Schema<Asked<Inquiry>>('inquiry', input);
    routes.post(`/v1/oversight/${inquiry}`, async (request, response) => {
      callers.identify(request);
      const told = await answerInquiry(
        gateway,
        inquiry as Inquiry,
        schema.parse(await readBody(request, LIMITS.requestBytes)),
      );
      const knowsCache = request.get(KNOWN_KINDS)?.split(',').includes('cache');
      response.json(inquiry === 'log' && !knowsCache ? withoutCacheEntries(told as Told<'log'>) : told);
    });
  }
}

function withoutCacheEntries({ entries, ...page }: Told<'log'>): Told<'log'> {
  return { ...page, entries: entries.filter(({ text }) => !/^\{"index":\d+,"at":"[^"]+","kind":"cache"/.test(text)) };
}
