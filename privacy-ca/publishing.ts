import type { CertifyRow } from '../policies/tables/certify-table.js';
import { SekishoError } from '../protocol/errors.js';
import { LIMITS } from '../protocol/limits.js';
import { basicPolicy, type RuleTable } from '../protocol/messages/basic-policy.js';
import { formatTime } from '../protocol/time.js';
import { write } from '../runtime/database/database.js';
import type { Authority } from './home.js';
import type { CaDatabase } from './schema.js';

export interface NationalTables {
  tables: RuleTable[];
  /** The CA's own business: these rows are versioned with the tables, but not sent to gateways. */
  certify: CertifyRow[];
}

/** Signs the tables and the configured suite as the next version, unless they are the current one. */
export function publish(
  { config, key, db, clock }: Authority,
  { tables, certify }: NationalTables,
): Promise<{ version: number; changed: boolean }> {
  const { country, suite } = config;
  const contents = JSON.stringify({ suite, tables, certify });
  return write(db, async (tx) => {
    const latest = await latestRow(tx);
    if (latest?.contents === contents) return { version: latest.version, changed: false };
    const version = (latest?.version ?? 0) + 1;
    const now = clock();
    const signed = basicPolicy.sign({ country, version, publishedAt: formatTime(now), suite, tables }, key);
    if (signed.length > LIMITS.answerBytes) {
      throw new SekishoError(
        'input-invalid',
        `Signed, these tables pass the ${LIMITS.answerBytes} bytes that a gateway fetches.`,
      );
    }
    await tx.insertInto('policies').values({ version, published_at: now, contents, signed }).execute();
    return { version, changed: true };
  });
}

export async function currentPolicy(db: CaDatabase): Promise<NationalTables | undefined> {
  const latest = await latestRow(db);
  return latest && (JSON.parse(latest.contents) as NationalTables);
}

/** The signed policy, or null where the caller holds that version already. */
export async function signedPolicy({ db, config }: Authority, held: number): Promise<string | null> {
  const { version } = await db
    .selectFrom('policies')
    .select((eb) => eb.fn.max<number | null>('version').as('version'))
    .executeTakeFirstOrThrow();
  if (version === null) {
    throw new SekishoError('policy-unavailable', `The CA of ${config.country} has published no basic policy yet.`);
  }
  if (version === held) return null;
  return (await db.selectFrom('policies').select('signed').where('version', '=', version).executeTakeFirstOrThrow())
    .signed;
}

function latestRow(db: CaDatabase): Promise<{ version: number; contents: string } | undefined> {
  return db
    .selectFrom('policies')
    .select(['version', 'contents'])
    .orderBy('version', 'desc')
    .limit(1)
    .executeTakeFirst();
}
