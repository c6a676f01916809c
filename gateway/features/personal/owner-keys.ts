import { quote, SekishoError } from '../../../protocol/errors.js';
import { formatTime } from '../../../protocol/time.js';
import { write } from '../../../runtime/database/database.js';
import { type AuditContext, recordAction } from '../../audit/log.js';
import { checkNotErased } from '../../consent/erased.js';
import type { GatewayDatabase, GatewayTables } from '../../database/schema.js';

const MOST_OF_AN_OWNER = 20;

type OwnerKey = GatewayTables['owner_keys'];

export async function addOwnerKey(gateway: AuditContext, key: Omit<OwnerKey, 'added_at'>): Promise<void> {
  const pseudonyms = await gateway.pseudonyms();
  await write(gateway.db, async (tx) => {
    await checkNotErased(tx, pseudonyms, key.owner);
    if ((await ownerKeysOf(tx, key.owner)).length >= MOST_OF_AN_OWNER)
      throw new SekishoError(
        'input-invalid',
        `An owner has ${MOST_OF_AN_OWNER} cards and passkeys at most. Remove one.`,
      );
    const same = tx
      .selectFrom('owner_keys')
      .select('id')
      .where((eb) => eb.or({ id: key.id, public_key: key.public_key }));
    if (await same.executeTakeFirst()) throw new SekishoError('input-invalid', `This key is in use already.`);
    await tx
      .insertInto('owner_keys')
      .values({ ...key, added_at: gateway.clock() })
      .execute();
    await recordAction(gateway, tx, 'add-owner-key', { key: key.kind }, pseudonyms.of(key.owner));
  });
}

export async function removeOwnerKey(gateway: AuditContext, owner: string, id: string): Promise<void> {
  const pseudonyms = await gateway.pseudonyms();
  await write(gateway.db, async (tx) => {
    const held = (await ownerKeysOf(tx, owner)).find((one) => one.id === id);
    if (!held) throw new SekishoError('input-invalid', `This owner has no card or passkey ${quote(id)}.`);
    await tx.deleteFrom('owner_keys').where('id', '=', id).execute();
    await recordAction(gateway, tx, 'remove-owner-key', { key: held.kind }, pseudonyms.of(owner));
  });
}

export async function findOwnerKey(
  db: GatewayDatabase,
  kind: OwnerKey['kind'],
  id: unknown,
): Promise<OwnerKey | undefined> {
  if (typeof id !== 'string' || !/^[\w-]+$/.test(id)) return undefined;
  return db
    .selectFrom('owner_keys')
    .selectAll()
    .where((eb) => eb.and({ id, kind }))
    .executeTakeFirst();
}

export async function ownerKeysOf(
  db: GatewayDatabase,
  owner: string,
): Promise<{ id: string; kind: OwnerKey['kind']; addedAt: string }[]> {
  const rows = await db
    .selectFrom('owner_keys')
    .selectAll()
    .where('owner', '=', owner)
    .orderBy('added_at')
    .orderBy('id')
    .execute();
  return rows.map(({ id, kind, added_at }) => ({ id, kind, addedAt: formatTime(added_at) }));
}

export async function noteSignatureCount(db: GatewayDatabase, id: string, counter: number): Promise<void> {
  await write(db, (tx) => tx.updateTable('owner_keys').set({ counter }).where('id', '=', id).execute());
}

/** One owner's, or everyone's. */
export async function deleteOwnerKeys(tx: GatewayDatabase, owner?: string): Promise<void> {
  const all = tx.deleteFrom('owner_keys');
  await (owner === undefined ? all : all.where('owner', '=', owner)).execute();
}
