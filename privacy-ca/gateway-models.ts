import type { ReportedGateway } from '../policies/background.js';
import { modelReport } from '../protocol/messages/basic-policy.js';
import { write } from '../runtime/database/database.js';
import { fromHolder } from './holders.js';
import type { Authority } from './home.js';
import { latestCertificates } from './revocation.js';

/** Keeps a gateway's signed report of its model. An older one that is sent again does not replace it. */
export function storeModelReport(authority: Authority, jws: string): Promise<void> {
  return write(authority.db, async (db) => {
    const { holder, claims } = await fromHolder({ ...authority, db }, modelReport, jws, 'gateway');
    const { model, offered } = claims;
    const row = { gateway: holder.name, at: Date.parse(claims.at), report: JSON.stringify({ model, offered }) };
    await db
      .insertInto('gateway_models')
      .values(row)
      .onConflict((conflict) => conflict.column('gateway').doUpdateSet(row).where('gateway_models.at', '<=', row.at))
      .execute();
  });
}

/** The gateways whose certificates are live, each with its last report. None of them needs to be running. */
export async function reportedGateways(authority: Authority): Promise<ReportedGateway[]> {
  const rows = await authority.db.selectFrom('gateway_models').selectAll().execute();
  return (await latestCertificates(authority))
    .filter(
      ({ role, revoked_at, not_after }) => role === 'gateway' && revoked_at === null && not_after! > authority.clock(),
    )
    .map(({ name }) => {
      const row = rows.find(({ gateway }) => gateway === name);
      return { name, report: row && (JSON.parse(row.report) as ReportedGateway['report']) };
    });
}
