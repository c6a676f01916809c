import { policyHandlers } from '../../policies/console/editing.js';
import { reportHandlers } from '../../policies/console/reports.js';
import type { Identity } from '../../protocol/certificates/certificate.js';
import { actorOf, type ConsoleUser } from '../../protocol/console/access.js';
import { CA_ROUTES } from '../../protocol/console/ca-routes.js';
import type { Told } from '../../protocol/console/oversight.js';
import { POLICY_ROUTES } from '../../protocol/console/policy-routes.js';
import { REPORT_ROUTES } from '../../protocol/console/report-routes.js';
import { type Handlers, listPage } from '../../protocol/console/route.js';
import { fold } from '../../protocol/names.js';
import { formatTime } from '../../protocol/time.js';
import { serveConsole } from '../../runtime/console/serve.js';
import { versionAt } from '../../runtime/database/policy-versions.js';
import type { Log } from '../../runtime/log.js';
import type { Lifetime } from '../../runtime/service.js';
import type { Authority } from '../home.js';
import { caAsHolder, type NationalTables } from '../publishing.js';
import { approve, pendingRequests, reject } from '../requests.js';
import { latestCertificates, listCertificates, revoke } from '../revocation.js';
import { overseenGateways } from './gateways.js';
import { searchDecisions } from './log.js';

export function serveCaConsole(
  opened: Authority,
  {
    current,
    credentials,
    log,
  }: { current: () => Promise<Authority>; credentials: () => Identity['credentials']; log: Log },
  lifetime: Lifetime,
): Promise<void> {
  const { config, db, clock } = opened;
  const national = async (at: number): Promise<Told<'tables'>> => {
    const held = await versionAt<NationalTables>(db, at);
    return {
      dataIds: config.dataIds ?? [],
      national: held
        ? {
            version: held.version,
            tables: held.contents.tables,
            rules: held.contents.rules,
            xacml: held.contents.xacml,
          }
        : null,
      local: null,
    };
  };
  const handlers = {
    ...policyHandlers(async (caller, reason) => caAsHolder(actingAs(await current(), caller, reason)), clock),
    ...reportHandlers({
      country: config.country,
      gateways: async () => overseenGateways(await current(), credentials),
      national,
      clock,
    }),
    ...caHandlers(current),
  };
  return serveConsole(
    { ...opened, log, routes: { ...POLICY_ROUTES, ...REPORT_ROUTES, ...CA_ROUTES }, handlers, credentials },
    lifetime,
  );
}

function caHandlers(current: () => Promise<Authority>): Handlers<typeof CA_ROUTES> {
  const matching = <T extends object>(all: T[], search = ''): T[] =>
    all.filter((one) =>
      fold(
        Object.values(one)
          .filter((value) => typeof value === 'string')
          .join(' '),
      ).includes(fold(search)),
    );
  return {
    async 'GET /api/requests'({ search, offset }) {
      const authority = await current();
      const live = (await latestCertificates(authority)).filter(
        ({ revoked_at, not_after }) => revoked_at === null && not_after! > authority.clock(),
      );
      const pending = (await pendingRequests(authority)).map(
        ({ id, name, role, type, addresses, hosts, keyFingerprint, receivedAt, certification }) => ({
          id,
          name,
          role,
          addresses,
          hosts,
          keyFingerprint,
          type: type ?? null,
          receivedAt: formatTime(receivedAt),
          allowed: certification.data,
          leftOut: certification.leftOut,
          replaces: live.some(
            (held) => held.name === name && held.role === role && held.key_fingerprint !== keyFingerprint,
          ),
        }),
      );
      return listPage(matching(pending, search), offset);
    },
    'POST /api/requests/approve': async ({ id, replace, reason }, caller) =>
      approve(actingAs(await current(), caller, reason), id, { replace }).then(() => ({})),
    'POST /api/requests/reject': async ({ id, reason }, caller) =>
      reject(actingAs(await current(), caller), id, reason).then(() => ({})),
    'GET /api/certificates': async ({ search, offset }) =>
      listPage(matching(await listCertificates(await current()), search), offset),
    'POST /api/certificates/revoke': async ({ name, role, reason, note }, caller) =>
      revoke(actingAs(await current(), caller), name, role, reason, note).then(() => ({})),
    'GET /api/ca/log': async (input) => searchDecisions(await current(), input),
  };
}

function actingAs(authority: Authority, caller: ConsoleUser, reason?: string): Authority {
  return { ...authority, actor: actorOf(caller), reason };
}
