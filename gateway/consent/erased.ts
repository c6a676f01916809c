import { SekishoError } from '../../protocol/errors.js';
import { rowsOf } from '../../runtime/database/engine.js';
import { Where } from '../../runtime/database/expressions.js';
import { renewEpochs } from '../database/epochs.js';
import type { GatewayDatabase } from '../database/schema.js';
import type { Pseudonyms } from '../secrets/pseudonyms.js';

export async function checkNotErased(db: GatewayDatabase, pseudonyms: Pseudonyms, owner: string): Promise<void> {
  if (await isErased(db, pseudonyms, owner))
    throw new SekishoError(
      'input-invalid',
      'This owner has been erased, and nothing more is recorded or released under this id.',
    );
}

export async function isErased(db: GatewayDatabase, pseudonyms: Pseudonyms, owner: string): Promise<boolean> {
  return (await erasedAmong(db, pseudonyms, [owner])).size > 0;
}

export async function erasedAmong(
  db: GatewayDatabase,
  { of }: Pseudonyms,
  owners: readonly string[],
): Promise<Set<string>> {
  if (owners.length === 0 || !(await hasErased(db))) return new Set();
  const { text, parameters } = new Where(db).among('pseudonym', owners.map(of));
  const erased = new Set((await rowsOf<[string]>(db, `select pseudonym from erased where ${text}`, parameters)).flat());
  return new Set(erased.size === 0 ? [] : owners.filter((owner) => erased.has(of(owner))));
}

export async function erasedCount(db: GatewayDatabase): Promise<number> {
  return (await rowsOf<[number]>(db, 'select count(*) from erased'))[0]![0];
}

export async function hasErased(db: GatewayDatabase): Promise<boolean> {
  return (await rowsOf(db, 'select 1 from erased limit 1')).length > 0;
}

/** Bars an owner's id for good, and deletes their decisions. Only the pseudonym stays. */
export async function eraseConsent(tx: GatewayDatabase, owner: string, pseudonym: string, now: number): Promise<void> {
  await tx
    .insertInto('erased')
    .values({ pseudonym, at: now })
    .onConflict((conflict) => conflict.doNothing())
    .execute();
  await tx.deleteFrom('consent').where('owner', '=', owner).execute();
  // The method of an owner's own decision is free text, and may name them.
  const events = tx.selectFrom('consent_records').select('event').where('owner', '=', owner);
  await tx.deleteFrom('consent_events').where('id', 'in', events).where('origin', 'in', ['owner', 'clock']).execute();
  await tx.deleteFrom('consent_records').where('owner', '=', owner).execute();
  await renewEpochs(tx);
}
