import { readArgument } from '../../../formats/cells/cell-error.js';
import { parseCountry } from '../../../formats/cells/countries.js';
import { canonicalOwnerId } from '../../../formats/cells/owner-id.js';
import { faultOf, withUploaded } from '../../../formats/uploaded.js';
import { AUTHENTICATION } from '../../../policies/rules/context.js';
import { actorOf, type ConsoleUser } from '../../../protocol/console/access.js';
import type { GATEWAY_ROUTES } from '../../../protocol/console/gateway-routes.js';
import { type Handlers, PAGE_ROWS } from '../../../protocol/console/route.js';
import { InputError } from '../../../protocol/input/issues.js';
import { selectionSchema } from '../../../protocol/messages/get-data.js';
import { formatTime, timeOrNull } from '../../../protocol/time.js';
import { exportLog } from '../../audit/export.js';
import { type AuditContext, recordAction } from '../../audit/log.js';
import { noTotals } from '../../audit/movements.js';
import { HOUR_MS, trafficSince } from '../../audit/reports.js';
import { storedBetween } from '../../audit/search.js';
import { readType } from '../../consent/arguments.js';
import { consentOf, consentTypes, ownersAfter } from '../../consent/decisions.js';
import { importConsent } from '../../consent/lists.js';
import type { ConsentContext } from '../../consent/terms.js';
import { type HasEnforcer, releasePage } from '../../enforcement/index.js';
import { prepareExport, type WitnessContext } from '../../features/witness/countersign.js';
import { liveDelegations } from '../../grants/delegations.js';
import { standingGrants } from '../../grants/grants.js';
import { type DirectPrincipal, subjectFor } from '../../grants/principals.js';
import { revokeDelegation, revokeGrants } from '../../grants/revoke.js';
import { type HealthContext, healthOf } from './health.js';

const SAMPLE_ROWS = 10;

type AdminRoutes = Omit<typeof GATEWAY_ROUTES, `${string} /api/owner/${string}`>;

export type AdminContext = ConsentContext & WitnessContext & HealthContext & HasEnforcer;

export function adminHandlers(gateway: AdminContext): Handlers<AdminRoutes> {
  const { db, config, clock } = gateway;
  return {
    async 'GET /api/traffic'({ days }) {
      const [periodMs, periods] = days === 1 ? [HOUR_MS, 24] : [24 * HOUR_MS, days];
      const from = (Math.floor(clock() / periodMs) - periods + 1) * periodMs;
      const totals = await trafficSince(db, from, periodMs);
      return Array.from({ length: periods }, (_, index) => from + index * periodMs).map((at) => ({
        at: formatTime(at),
        ...(totals.get(at) ?? { ...noTotals(), owners: 0, prefetchedOwners: 0 }),
      }));
    },
    'GET /api/health': () => healthOf(gateway),
    async 'GET /api/log/export'() {
      const { size, witnessed } = await prepareExport(gateway);
      return {
        name: `${config.name}-audit.jsonl`,
        body: exportLog(gateway, await storedBetween(db, size), { witnessed }),
      };
    },
    async 'POST /api/policy/sample'(
      { application: name, dataId, roles = [], address, authentication = AUTHENTICATION.certificate, ...who },
      caller,
    ) {
      const selection = selectionSchema.check({ dataId, query: { pageSize: SAMPLE_ROWS } }, 'input-invalid');
      const subject = subjectFor(
        { name, type: readType(who.type), country: readArgument('The country', who.country, parseCountry) },
        Infinity,
        address,
      );
      const principal: DirectPrincipal = {
        kind: 'direct',
        id: 'console',
        subject,
        roles,
        authentication,
        viewer: actorOf(caller),
      };
      const { fields, rows, next } = (
        await releasePage(gateway.enforcer, { endpoint: 'console', principal }, selection)
      ).answer;
      return { fields: fields.map((field) => field.name), rows, more: next !== null };
    },
    async 'GET /api/grants'({ search = '', offset = 0 }) {
      const live = await standingGrants(db, clock(), { search, offset, limit: PAGE_ROWS + 1 });
      return {
        items: live
          .slice(0, PAGE_ROWS)
          .map((one) => ({ ...one, issuedAt: formatTime(one.issuedAt), expiresAt: formatTime(one.expiresAt) })),
        next: live.length > PAGE_ROWS ? offset + PAGE_ROWS : null,
      };
    },
    'GET /api/delegations': async () =>
      (await liveDelegations(db, clock())).map(
        ({ id, parent, dataId, from, to, terms: { fields, where = [], when }, expiresAt }) => ({
          id,
          parent,
          dataId,
          from,
          to,
          fields: fields ?? null,
          where,
          conditional: when !== undefined,
          expiresAt: formatTime(expiresAt),
        }),
      ),
    async 'POST /api/grants/revoke'({ grant }, caller) {
      if (!(await revokeDelegation(actingAs(gateway, caller), grant)))
        await revokeGrants(actingAs(gateway, caller), { grant });
      return {};
    },
    async 'GET /api/owners'({ search = '', after }, caller) {
      const owners = await ownersAfter(db, prefixOf(search), after, PAGE_ROWS + 1);
      const items = [];
      for (const owner of owners.slice(0, PAGE_ROWS))
        items.push({
          owner,
          answers: (await consentOf(db, owner, clock())).map((answer) => ({
            ...answer,
            until: timeOrNull(answer.until),
          })),
        });
      // A search text, and the cursor, may be an owner's id.
      await recordAction(actingAs(gateway, caller), db, 'list-owners', {
        listed: items.length,
        searched: search !== '',
      });
      return { items, next: owners.length > PAGE_ROWS ? items.at(-1)!.owner : null, types: await consentTypes(db) };
    },
    'POST /api/consent/import': ({ name, contents, ...options }, caller) =>
      withUploaded({ name, contents }, (file) => importConsent(actingAs(gateway, caller), file, options)).then(
        ({ owners, effects, warnings, unmatched }) => ({
          owners,
          effects,
          warnings: [...(unmatched?.warnings ?? []), ...warnings],
          errors: [],
        }),
        (error: unknown) => {
          if (!(error instanceof InputError)) throw error;
          return { errors: error.issues.map(faultOf), warnings: [], owners: 0, effects: [] };
        },
      ),
  };
}

/** The start of an id, in canonical form. */
function prefixOf(search: string): string {
  const prefix = canonicalOwnerId(search);
  return /^[\da-f]{8}-[\da-f]{4}-[\da-f-]*$/i.test(prefix) ? prefix.toLowerCase() : prefix;
}

export function actingAs<Context extends AuditContext>(gateway: Context, caller: ConsoleUser): Context {
  return { ...gateway, actor: actorOf(caller) };
}
