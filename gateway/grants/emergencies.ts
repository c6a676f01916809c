import type { GatewayDatabase } from '../database/schema.js';

/** When this emergency ends or ended, if it was ever opened. */
export async function emergencyEnd(tx: GatewayDatabase, id: string): Promise<number | undefined> {
  return (await tx.selectFrom('emergencies').select('until').where('id', '=', id).executeTakeFirst())?.until;
}

export async function addEmergency(tx: GatewayDatabase, id: string, until: number): Promise<void> {
  await tx.insertInto('emergencies').values({ id, until }).execute();
}
