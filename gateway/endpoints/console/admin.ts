import { basename } from 'node:path';
import { readArgument } from '../../../formats/cells/cell-error.js';
import { parseCountry } from '../../../formats/cells/countries.js';
import { faultOf, withUploaded } from '../../../formats/uploaded.js';
import { AUTHENTICATION } from '../../../policies/rules/context.js';
import { actorOf, type ConsoleUser } from '../../../protocol/console/access.js';
import type { GATEWAY_ROUTES } from '../../../protocol/console/gateway-routes.js';
import { type Handlers, PAGE_ROWS } from '../../../protocol/console/route.js';
import { messageOf } from '../../../protocol/errors.js';
import { InputError } from '../../../protocol/input/issues.js';
import { selectionSchema } from '../../../protocol/messages/get-data.js';
import { lookUp } from '../../../protocol/names.js';
import { formatTime, timeOrNull } from '../../../protocol/time.js';
import type { Gateway } from '../../app/gateway.js';
import { exportLog } from '../../audit/export.js';
import { describeHold } from '../../audit/hold.js';
import { HOUR_MS, trafficSince } from '../../audit/tallies.js';
import { readType } from '../../consent/arguments.js';
import { consentOf, consentTypes, ownersAfter } from '../../consent/decisions.js';
import { importConsent } from '../../consent/lists.js';
import { readFact } from '../../database/facts.js';
import { pageOf } from '../../enforcement/cursors.js';
import { release } from '../../enforcement/release.js';
import { prepareExport } from '../../features/witness/countersign.js';
import { liveDelegations } from '../../grants/delegations.js';
import { standingGrants } from '../../grants/grants.js';
import { applicantFor } from '../../grants/principals.js';
import { revokeDelegation, revokeGrants } from '../../grants/revoke.js';
import type { TableSetting } from '../../sources/live-settings.js';
import { NgsiSource } from '../../sources/ngsi/ngsi-source.js';
import { recordFiles } from '../../sources/settings.js';

const SAMPLE_ROWS = 10;

type AdminRoutes = Omit<typeof GATEWAY_ROUTES, `${string} /api/owner/${string}`>;

export function adminHandlers(gateway: Gateway): Handlers<AdminRoutes> {
  const { db, config, clock } = gateway;
  return {
    async 'GET /api/traffic'({ days }) {
      const [periodMs, periods] = days === 1 ? [HOUR_MS, 24] : [24 * HOUR_MS, days];
      const from = (Math.floor(clock() / periodMs) - periods + 1) * periodMs;
      const totals = await trafficSince(db, from, periodMs);
      return Array.from({ length: periods }, (_, index) => from + index * periodMs).map((at) => ({
        at: formatTime(at),
        ...(totals.get(at) ?? { tokens: 0, pages: 0, rows: 0, refusals: 0 }),
      }));
    },
    async 'GET /api/health'() {
      const loads = await db.selectFrom('loads').selectAll().where('state', '=', 'current').execute();
      const faults = (await readFact(db, 'sourceFaults')) ?? {};
      const hold = await readFact(db, 'hold');
      const live = gateway.sources.all().map(async ([name, source]) => ({
        name,
        file: source instanceof NgsiSource ? source.type : ((config.data[name] as Partial<TableSetting>).table ?? name),
        rows: null,
        loadedAt: null,
        fault: await source.read({ where: [], order: { descending: false }, limit: 1 }).then(
          () => null,
          (error: Error) => messageOf(error.cause ?? error),
        ),
      }));
      return {
        sources: [
          ...[...recordFiles(config, gateway.home)].map(([name, { file }]) => {
            const load = loads.find((one) => one.name === name);
            return {
              name,
              file: basename(file),
              rows: load?.row_count ?? null,
              loadedAt: timeOrNull(load?.changed_at),
              fault: lookUp(faults, name) ?? null,
            };
          }),
          ...(await Promise.all(live)),
        ],
        authorities: gateway.revocations.states().map(({ country, signedAt, failure }) => ({
          country,
          listSignedAt: timeOrNull(signedAt),
          fault: failure ?? null,
        })),
        certificateExpiresAt: formatTime(gateway.identity().certificate.notAfter),
        hold: hold ? describeHold(config.name, hold) : null,
      };
    },
    'GET /api/log/export': async () => ({
      name: `${config.name}-audit.jsonl`,
      body: exportLog(gateway, (await prepareExport(gateway)).size),
    }),
    'POST /api/policy/sample'(
      { application: name, dataId, roles = [], address, authentication = AUTHENTICATION.certificate, ...who },
      caller,
    ) {
      const selection = selectionSchema.check({ dataId, query: { pageSize: SAMPLE_ROWS } }, 'input-invalid');
      const applicant = applicantFor(
        { name, type: readType(who.type), country: readArgument('The country', who.country, parseCountry) },
        Infinity,
        address,
      );
      return release(gateway, {
        door: 'console',
        grant: { id: 'console', applicant, roles, authentication, viewer: actorOf(caller) },
        selections: [selection],
        cache: false,
        async seal(released) {
          const { fields, rows, next } = await pageOf(gateway, released);
          return { fields: fields.map((field) => field.name), rows, more: next !== null };
        },
      });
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
    async 'GET /api/owners'({ search = '', after }) {
      const owners = await ownersAfter(db, search.trim(), after, PAGE_ROWS + 1);
      const items = [];
      for (const owner of owners.slice(0, PAGE_ROWS))
        items.push({
          owner,
          answers: (await consentOf(db, owner, clock())).map((answer) => ({
            ...answer,
            until: timeOrNull(answer.until),
          })),
        });
      return { items, next: owners.length > PAGE_ROWS ? items.at(-1)!.owner : null, types: await consentTypes(db) };
    },
    'POST /api/consent/import': ({ name, contents, ...options }, caller) =>
      withUploaded({ name, contents }, (file) => importConsent(actingAs(gateway, caller), file, options)).then(
        (outcome) => ({ ...outcome, errors: [] }),
        (error: unknown) => {
          if (!(error instanceof InputError)) throw error;
          return { errors: error.issues.map(faultOf), warnings: [], owners: 0, effects: [] };
        },
      ),
  };
}

export function actingAs(gateway: Gateway, caller: ConsoleUser): Gateway {
  return { ...gateway, actor: actorOf(caller) };
}
