import type { Certificate } from '../protocol/certificates/certificate.js';
import { quote, SekishoError } from '../protocol/errors.js';
import type { DirectoryEntry } from '../protocol/messages/directory.js';
import { write } from '../runtime/database/database.js';
import type { PlatformDatabase } from './schema.js';

export interface GatewayAddress {
  name: string;
  country: string;
  url: string;
}

export interface RegisteredGateway extends GatewayAddress {
  epochs: Record<string, string>;
}

export async function registeredGateways(db: PlatformDatabase): Promise<RegisteredGateway[]> {
  const rows = await db.selectFrom('gateways').selectAll().orderBy('name').execute();
  return rows.map((row) => ({ ...row, epochs: JSON.parse(row.epochs) as Record<string, string> }));
}

/** Lists a gateway with the data IDs that it is said to have. From then on its own feed keeps them current. */
export function register(
  db: PlatformDatabase,
  { name, country, url }: GatewayAddress,
  dataIds: string[],
): Promise<void> {
  return write(db, async (tx) => {
    const known = (await registeredGateways(tx)).find((gateway) => gateway.name === name);
    if (known?.country === country && known.url === url) return;
    await forget(tx, name);
    const epochs = JSON.stringify(Object.fromEntries(dataIds.map((dataId) => [dataId, ''])));
    await tx.insertInto('gateways').values({ name, country, url, epochs }).execute();
  });
}

export function unregister(db: PlatformDatabase, name: string): Promise<void> {
  return write(db, async (tx) => {
    if (!(await forget(tx, name)))
      throw new SekishoError('gateway-unknown', `No gateway ${quote(name)} is registered.`);
  });
}

/** Takes up a feed's epochs, and deletes every page of an epoch that has ended. */
export function applyEpochs(db: PlatformDatabase, name: string, epochs: Record<string, string>): Promise<void> {
  return write(db, async (tx) => {
    await tx
      .updateTable('gateways')
      .set({ epochs: JSON.stringify(epochs) })
      .where('name', '=', name)
      .execute();
    const held = await tx
      .selectFrom('pages')
      .select(['data_id', 'epoch'])
      .distinct()
      .where('gateway', '=', name)
      .execute();
    for (const ended of held.filter(({ data_id, epoch }) => epochs[data_id] !== epoch)) {
      await tx
        .deleteFrom('pages')
        .where((eb) => eb.and({ gateway: name, ...ended }))
        .execute();
    }
  });
}

/** What an application may know of a gateway: the data IDs that its certificate allows there, if there are any. */
export function visibleTo(
  application: Certificate,
  { name, country, epochs }: RegisteredGateway,
): DirectoryEntry | undefined {
  const dataIds = Object.keys(epochs).filter((dataId) => application.allowsData(country, dataId));
  return dataIds.length > 0 ? { name, country, dataIds } : undefined;
}

async function forget(tx: PlatformDatabase, name: string): Promise<boolean> {
  await tx.deleteFrom('pages').where('gateway', '=', name).execute();
  await tx.deleteFrom('grants').where('gateway', '=', name).execute();
  return (await tx.deleteFrom('gateways').where('name', '=', name).executeTakeFirstOrThrow()).numDeletedRows > 0n;
}
