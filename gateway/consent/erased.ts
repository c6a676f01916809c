import { sql } from 'kysely';
import { canonicalOwnerId } from '../../formats/cells/owner-id.js';
import { SekishoError } from '../../protocol/errors.js';
import { rowsOf } from '../../runtime/database/engine.js';
import { Where } from '../../runtime/database/expressions.js';
import { renewEpochs } from '../database/epochs.js';
import { storedSpellings } from '../database/former-ids.js';
import type { GatewayDatabase } from '../database/schema.js';
import type { Pseudonyms } from '../secrets/pseudonyms.js';
import { barredInAnyCase, oldErasures, oldReadings, oldSpellings } from './old-erasures.js';

export async function checkNotErased(
  db: GatewayDatabase,
  pseudonyms: Pseudonyms,
  owner: string,
  written = owner,
): Promise<void> {
  if (await isErased(db, pseudonyms, owner, written))
    throw new SekishoError(
      'input-invalid',
      'This owner has been erased, and nothing more is recorded or released under this id.',
    );
}

export async function isErased(
  db: GatewayDatabase,
  pseudonyms: Pseudonyms,
  owner: string,
  written = owner,
): Promise<boolean> {
  return (
    (await erasedAmong(db, pseudonyms, [owner], [written])).size > 0 ||
    barredInAnyCase(await oldErasures(db, pseudonyms), pseudonyms, [owner]).size > 0
  );
}

/** `owners` are canonical ids. `written` are any of them as their source spells them, which is how release 1 may have barred them. */
export async function erasedAmong(
  db: GatewayDatabase,
  pseudonyms: Pseudonyms,
  owners: readonly string[],
  written: readonly string[] = [],
): Promise<Set<string>> {
  if (owners.length === 0 || !(await hasErased(db))) return new Set();
  const { of } = pseudonyms;
  const { text, parameters } = new Where(db).among('pseudonym', owners.map(of));
  const erased = new Set((await rowsOf<[string]>(db, `select pseudonym from erased where ${text}`, parameters)).flat());
  const found = erased.size === 0 ? [] : owners.filter((owner) => erased.has(of(owner)));
  const old = await oldErasures(db, pseudonyms);
  if (old.size === 0) return new Set(found);
  const wasBarred = (spelling: string): boolean => old.has(of(spelling));
  return new Set([
    ...found,
    ...owners.filter((owner) => oldSpellings(owner).some(wasBarred)),
    ...written.filter((spelling) => oldReadings(spelling).some(wasBarred)).map(canonicalOwnerId),
  ]);
}

/** Where release 1 barred one of these spellings, bars its canonical id too, so that the bar outlasts the spelling. */
export async function carryOverErasures(
  tx: GatewayDatabase,
  pseudonyms: Pseudonyms,
  written: readonly string[],
): Promise<void> {
  const old = await oldErasures(tx, pseudonyms);
  if (old.size === 0) return;
  for (const spelling of new Set(written)) {
    const barred = oldReadings(spelling)
      .map(pseudonyms.of)
      .find((pseudonym) => old.has(pseudonym));
    if (barred === undefined) continue;
    const { numAffectedRows } = await sql`
      insert into erased (pseudonym, at) select ${pseudonyms.of(canonicalOwnerId(spelling))}, at from erased
      where pseudonym = ${barred} on conflict do nothing`.execute(tx);
    if (numAffectedRows) await renewEpochs(tx);
  }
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
  const spellings = await storedSpellings(tx, owner);
  // The method of an owner's own decision is free text, and may name them.
  const events = tx.selectFrom('consent_records').select('event').where('owner', 'in', spellings);
  await tx.deleteFrom('consent_events').where('id', 'in', events).where('origin', 'in', ['owner', 'clock']).execute();
  await tx.deleteFrom('consent_records').where('owner', 'in', spellings).execute();
  await renewEpochs(tx);
}
