import { randomBytes } from 'node:crypto';
import { readArgument } from '../../formats/cells/cell-error.js';
import { parseCountry } from '../../formats/cells/countries.js';
import { quote, SekishoError } from '../../protocol/errors.js';
import { Schema } from '../../protocol/input/schema.js';
import { PARTY_NAME } from '../../protocol/names.js';
import { digest, randomId } from '../../protocol/suites.js';
import { formatTime } from '../../protocol/time.js';
import { write } from '../../runtime/database/database.js';
import { type AuditContext, recordAction } from '../audit/log.js';
import { readType } from '../consent/arguments.js';
import { renewEpochs } from '../database/epochs.js';
import { type ApiKey, findApiKey } from './api-keys.js';
import { checkOneCountry } from './namesakes.js';

const nameSchema = new Schema<string>('name', PARTY_NAME);

/** Returns the key, which cannot be had again. One that clients hold already can be given. */
export async function createApiKey(
  gateway: AuditContext,
  given: ApiKey,
  secret = `sekisho_key_${randomBytes(32).toString('base64url')}`,
): Promise<string> {
  const { roles, expiresAt } = given;
  const key = {
    id: randomId().slice(0, 12),
    name: nameSchema.check(given.name, 'input-invalid'),
    country: readArgument('The country', given.country, parseCountry),
    type: readType(given.type),
  };
  if (!/^[!-~]{16,512}$/.test(secret))
    throw new SekishoError('input-invalid', 'A key is 16 to 512 characters of ASCII, without spaces.');
  await write(gateway.db, async (tx) => {
    if (await findApiKey(tx, secret))
      throw new SekishoError('input-invalid', 'This key is in use already. Revoke it first.');
    await tx
      .insertInto('api_keys')
      .values({ ...key, digest: digest(secret), roles: JSON.stringify(roles), expires_at: expiresAt })
      .execute();
    await recordAction(gateway, tx, 'create-api-key', { ...key, roles, until: formatTime(expiresAt) });
  });
  return secret;
}

/** Ends an application's keys, or one of them. Returns how many. */
export function revokeApiKeys(
  gateway: AuditContext,
  name: string,
  { country, id }: { country?: string; id?: string } = {},
): Promise<number> {
  return write(gateway.db, async (tx) => {
    const held = await tx.selectFrom('api_keys').select(['id', 'country']).where('name', '=', name).execute();
    const ended = held.filter((key) => key.country === (country ?? key.country) && key.id === (id ?? key.id));
    if (ended.length === 0)
      throw new SekishoError(
        'input-invalid',
        `There is no ${held.length > 0 ? 'such ' : ''}API key of ${quote(name)}.`,
      );
    checkOneCountry(name, ended);
    const ids = ended.map((key) => key.id).sort();
    await tx.deleteFrom('api_keys').where('id', 'in', ids).execute();
    await renewEpochs(tx);
    await recordAction(gateway, tx, 'revoke-api-key', { name, country: ended[0]!.country, ids });
    return ended.length;
  });
}
