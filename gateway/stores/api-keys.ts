import { digest } from '../../protocol/suites.js';
import { rowsOf } from '../../runtime/database/engine.js';
import type { GatewayDatabase } from './schema.js';

/** Whom a key of the NGSIv2 door stands for. Only the key's digest is stored. */
export interface ApiKey {
  name: string;
  country: string;
  type: string;
  roles: string[];
  expiresAt: number;
}

export async function findApiKey(db: GatewayDatabase, secret: string): Promise<ApiKey | undefined> {
  const text = 'select name, country, type, roles, expires_at from api_keys where digest = ?';
  const [row] = await rowsOf<[string, string, string, string, number]>(db, text, [digest(secret)]);
  return (
    row && { name: row[0], country: row[1], type: row[2], roles: JSON.parse(row[3]) as string[], expiresAt: row[4] }
  );
}

/** What an admin and the log name a key by. */
export function apiKeyId(keyDigest: string): string {
  return keyDigest.slice(0, 12);
}

export async function listApiKeys(db: GatewayDatabase): Promise<(ApiKey & { id: string })[]> {
  const rows = await db.selectFrom('api_keys').selectAll().orderBy('name').orderBy('expires_at').execute();
  return rows.map(({ digest: keyDigest, name, country, type, roles, expires_at }) => ({
    id: apiKeyId(keyDigest),
    name,
    country,
    type,
    roles: JSON.parse(roles) as string[],
    expiresAt: expires_at,
  }));
}
