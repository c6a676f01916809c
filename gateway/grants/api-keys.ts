import { digest } from '../../protocol/suites.js';
import { rowsOf } from '../../runtime/database/engine.js';
import { renewEpochs } from '../database/epochs.js';
import type { GatewayDatabase } from '../database/schema.js';

/** Whom a key of the NGSIv2 endpoint stands for. Only the key's digest is stored. */
export interface ApiKey {
  name: string;
  country: string;
  type: string;
  roles: string[];
  expiresAt: number;
}

/** An admin and the log name it by its id. That is random: part of a digest would let the log's readers guess at a weak key. */
export type StoredApiKey = ApiKey & { id: string };

export async function findApiKey(db: GatewayDatabase, secret: string): Promise<StoredApiKey | undefined> {
  const text = 'select id, name, country, type, roles, expires_at from api_keys where digest = ?';
  const [row] = await rowsOf<[string, string, string, string, string, number]>(db, text, [digest(secret)]);
  if (!row) return undefined;
  const [id, name, country, type, roles, expiresAt] = row;
  return { id, name, country, type, roles: JSON.parse(roles) as string[], expiresAt };
}

export async function listApiKeys(db: GatewayDatabase): Promise<StoredApiKey[]> {
  const rows = await db.selectFrom('api_keys').selectAll().orderBy('name').orderBy('expires_at').execute();
  return rows.map(({ id, name, country, type, roles, expires_at }) => ({
    id,
    name,
    country,
    type,
    roles: JSON.parse(roles) as string[],
    expiresAt: expires_at,
  }));
}

export async function forgetApiKeys(tx: GatewayDatabase): Promise<void> {
  await tx.deleteFrom('api_keys').execute();
  await renewEpochs(tx);
}
