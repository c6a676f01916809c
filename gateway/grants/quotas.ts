import { endOf, parsePeriod } from '../../formats/cells/periods.js';
import { startOf } from '../../policies/rules/coarsening.js';
import { citeRule, type FiledRule } from '../../policies/rules/rulebook.js';
import { formatTime } from '../../protocol/time.js';
import type { GatewayDatabase } from '../database/schema.js';

/** A rule's quota, and the label of the application against which it is counted. */
export interface Quota {
  rule: FiledRule;
  application: string;
}

export interface QuotaExcess {
  reason: string;
  rule: string;
  /** The end of the quota's period. */
  retryAt: string;
  /** Which of the parts has this quota. */
  part: number;
}

/**
 * Counts one request and its rows against every quota. Returns why not, if any would be passed. Call it in
 * the transaction that records the request, so that all replicas keep one count.
 */
export async function chargeQuotas(
  tx: GatewayDatabase,
  parts: readonly { quotas: readonly Quota[]; rows: number }[],
  now: number,
): Promise<QuotaExcess | undefined> {
  const asked = new Map<string, { rule: FiledRule; rows: number; part: number }>();
  for (const [part, { quotas, rows }] of parts.entries()) {
    for (const { rule, application } of quotas) {
      const name = JSON.stringify([rule.folder, rule.under, rule.name, application]);
      asked.set(name, { rule, part, rows: rows + (asked.get(name)?.rows ?? 0) });
    }
  }
  const charged = [];
  for (const [name, { rule, rows, part }] of asked) {
    const { per, rows: mostRows = Infinity, requests: mostRequests = Infinity } = rule.quota!;
    const period = parsePeriod(per);
    const key = {
      name,
      ends_at: endOf(period, startOf(period, now)),
    };
    const used = await tx
      .selectFrom('quotas')
      .selectAll()
      .where((eb) => eb.and(key))
      .executeTakeFirst();
    const { row_count = 0, requests = 0 } = used ?? {};
    const until = formatTime(key.ends_at);
    const excess = (allowance: string): QuotaExcess => ({
      reason: `${citeRule(rule)} allows ${allowance}`,
      rule: rule.name,
      retryAt: until,
      part,
    });
    if (requests >= mostRequests)
      return excess(`${mostRequests} requests in ${period.text}, and none is left until ${until}`);
    if (row_count >= mostRows) return excess(`${mostRows} rows in ${period.text}, and none is left until ${until}`);
    if (row_count + rows > mostRows) {
      // The refusal tells that some rows match. If it were free, values could be guessed without end.
      await store(tx, { ...key, row_count: row_count + 1, requests: requests + 1 });
      return excess(
        `${mostRows} rows in ${period.text}, and this page has too many. The refusal counts as one, which leaves ${mostRows - row_count - 1} until ${until}`,
      );
    }
    charged.push({ ...key, row_count: row_count + rows, requests: requests + 1 });
  }
  for (const row of charged) await store(tx, row);
  return undefined;
}

async function store(
  tx: GatewayDatabase,
  row: { name: string; ends_at: number; row_count: number; requests: number },
): Promise<void> {
  await tx
    .insertInto('quotas')
    .values(row)
    .onConflict((conflict) => conflict.column('name').doUpdateSet(row))
    .execute();
}
