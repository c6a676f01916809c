import type { Certificate } from '../../../protocol/certificates/certificate.js';
import { type ErrorCode, SekishoError } from '../../../protocol/errors.js';
import { CACHE_REPORT_LIMITS, cacheReport, type HitCount } from '../../../protocol/messages/cache-report.js';
import { formatTime } from '../../../protocol/time.js';
import { write } from '../../../runtime/database/database.js';
import type { CacheEvent, RefusalEvent, ReportProof } from '../../audit/entries.js';
import { appendAll } from '../../audit/log.js';
import type { HasConfig, HasDatabase } from '../../database/context.js';
import { readFact, writeFact } from '../../database/facts.js';
import type { GatewayDatabase } from '../../database/schema.js';
import type { HasKeys } from '../../secrets/keys.js';
import { type CachedPage, findPage } from './references.js';
import { sweepSeenHits, takeNewHits } from './seen-hits.js';

/** How far the platform's clock may be from this gateway's: as far as certificates allow. */
const SKEW_MS = 5 * 60_000;

type LineEntry = { event: CacheEvent | RefusalEvent; pseudonyms?: string[] };

/**
 * Logs the hits of a report that have not been logged before. A line that cannot be true is logged as a refusal, and keeps none
 * of the others out. `platform` is the certificate with which the caller has proved to be this gateway's platform.
 */
export async function takeCacheReport(
  { db, config, keys, clock }: HasDatabase & HasConfig & HasKeys,
  platform: Certificate,
  jws: string,
): Promise<void> {
  const { gateway, country, lines } = cacheReport.verify(jws, platform.publicKey);
  if (gateway !== config.name || country !== config.country)
    throw new SekishoError(
      'gateway-unknown',
      `The report is addressed to ${gateway} (${country}), and this is ${config.name} (${config.country}).`,
    );
  const key = await keys.pageReferenceKey();
  await write(db, async (tx) => {
    const now = clock();
    // A line's last hit is at most the skew ahead of when it was seen, so what is forgotten is too old to be taken again.
    await sweepSeenHits(tx, now - CACHE_REPORT_LIMITS.ageMs - SKEW_MS);
    const entries: LineEntry[] = [];
    for (const line of lines) {
      const hits = await takeNewHits(tx, line, now);
      if (hits > 0) entries.push(entryFor({ ...line, hits }, await findPage(tx, key, line.page), platform, now));
    }
    if (entries.length === 0) return;
    entries[0]!.event.report = await proofOf(tx, platform, jws);
    await appendAll(tx, entries, now);
  });
}

function entryFor({ hits, at }: HitCount, page: CachedPage | undefined, platform: Certificate, now: number): LineEntry {
  const refusal = (code: ErrorCode, why: string): LineEntry => ({
    event: {
      kind: 'refusal',
      door: 'cache-report',
      code,
      reason: `${platform.label} reported hits that are not counted (${hits}, the last at ${at}): ${why}.`,
    },
  });
  if (!page?.entry.cacheUntil) return refusal('not-found', 'this log has no such page');
  const { index, application, country, type, certificate, dataId, rows, owners } = page.entry;
  const [servedAt, sealedAt] = [Date.parse(at), Date.parse(page.entry.at)];
  const earliest = Math.max(sealedAt - SKEW_MS, now - CACHE_REPORT_LIMITS.ageMs);
  const latest = Math.min(Date.parse(page.entry.cacheUntil), now + SKEW_MS);
  if (!(servedAt >= earliest && servedAt <= latest))
    return refusal('timestamp-stale', `the page of entry ${index} cannot have been served then, or it is too long ago`);
  return {
    event: {
      kind: 'cache',
      by: platform.label,
      application,
      country,
      type,
      certificate,
      page: index,
      dataId,
      rows,
      hits,
      servedAt: formatTime(Math.max(sealedAt, Math.min(servedAt, now))),
      owners,
    },
    pseudonyms: page.pseudonyms,
  };
}

/** The certificate is longer than most reports, so the log has it only where it changes. */
async function proofOf(tx: GatewayDatabase, { fingerprint, x509 }: Certificate, signed: string): Promise<ReportProof> {
  if ((await readFact(tx, 'cacheReporter')) === fingerprint) return { signed };
  await writeFact(tx, 'cacheReporter', fingerprint);
  return { signed, certificate: x509.raw.toString('base64') };
}
