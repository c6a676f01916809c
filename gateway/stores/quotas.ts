import { endOf, parsePeriod } from '../../policies/cells/periods.js';
import { startOf } from '../../policies/rules/coarsening.js';
import { citeRule, type FiledRule } from '../../policies/rules/rulebook.js';
import { formatTime } from '../../protocol/time.js';
import type { GatewayDatabase } from './schema.js';

/**
 * Counts one request and its rows against every quota, or against none. Returns why not, if any would be passed. Call it in
 * the transaction that records the request, so that all replicas keep one count.
 */
export async function chargeQuotas(
  tx: GatewayDatabase,
  parts: readonly { rules: readonly FiledRule[]; rows: number }[],
  application: string,
  now: number,
): Promise<string | undefined> {
  const charged = [];
  for (const rule of new Set(parts.flatMap(({ rules }) => rules))) {
    const rows = parts.reduce((sum, part) => sum + (part.rules.includes(rule) ? part.rows : 0), 0);
    const { per, rows: mostRows = Infinity, requests: mostRequests = Infinity } = rule.quota!;
    const period = parsePeriod(per);
    const key = {
      name: JSON.stringify([rule.folder, rule.under, rule.name, application]),
      ends_at: endOf(period, startOf(period, now)),
    };
    const used = await tx
      .selectFrom('quotas')
      .selectAll()
      .where((eb) => eb.and(key))
      .executeTakeFirst();
    const { row_count = 0, requests = 0 } = used ?? {};
    const until = formatTime(key.ends_at);
    if (requests >= mostRequests)
      return `${citeRule(rule)} allows ${mostRequests} requests in ${period.text}, and none is left until ${until}`;
    if (row_count + rows > mostRows)
      return `${citeRule(rule)} allows ${mostRows} rows in ${period.text}, and ${Math.max(0, mostRows - row_count)} are left until ${until}. Ask for no more than that`;
    charged.push({ ...key, row_count: row_count + rows, requests: requests + 1 });
  }
  for (const row of charged)
    await tx
      .insertInto('quotas')
      .values(row)
      .onConflict((conflict) => conflict.column('name').doUpdateSet(row))
      .execute();
  return undefined;
}
