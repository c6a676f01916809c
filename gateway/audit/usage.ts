import type { OnProgress } from '../../policies/files/sheet.js';
import type { GatewayDatabase } from '../stores/schema.js';
import type { AuditEntry, DisclosureEvent, RefusalEvent, TokenEvent } from './entries.js';
import { logSize, readLog } from './log.js';

/** Pages that the platform served from its cache count once, when they were sealed. */
export interface Usage {
  month: string;
  application: string;
  country: string;
  dataId: string;
  tokens: number;
  pages: number;
  rows: number;
  refusals: number;
}

/** Months are in UTC. A refusal counts only where its application and data ID are known. */
export async function usageOf(db: GatewayDatabase, onProgress?: OnProgress): Promise<Usage[]> {
  const totals = new Map<string, Usage>();
  const end = await logSize(db);
  for await (const batch of readLog(db, { start: 0, end }, { kinds: ['token', 'disclosure', 'refusal'] })) {
    for (const { position, entry: text } of batch) {
      const entry = JSON.parse(text) as AuditEntry<TokenEvent | DisclosureEvent | RefusalEvent>;
      const { application, country } = entry;
      if (application === undefined || country === undefined) continue;
      const month = entry.at.slice(0, 7);
      for (const dataId of entry.kind === 'token' ? Object.keys(entry.data) : [entry.dataId ?? []].flat()) {
        const key = [month, application, country, dataId].join('\0');
        const usage = totals.get(key) ?? {
          month,
          application,
          country,
          dataId,
          tokens: 0,
          pages: 0,
          rows: 0,
          refusals: 0,
        };
        usage[({ token: 'tokens', disclosure: 'pages', refusal: 'refusals' } as const)[entry.kind]]++;
        if (entry.kind === 'disclosure') usage.rows += entry.rows;
        totals.set(key, usage);
      }
      onProgress?.(position / end);
    }
  }
  return [...totals.keys()].sort().map((key) => totals.get(key)!);
}
