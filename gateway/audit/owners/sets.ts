import { createHash } from 'node:crypto';
import { LIMITS } from '../../../protocol/limits.js';
import { HASH_BYTES } from '../../../protocol/merkle.js';
import { insertRows, rowsOf } from '../../../runtime/database/engine.js';
import type { GatewayDatabase } from '../../database/schema.js';
import type { Pseudonyms } from '../../secrets/pseudonyms.js';
import { commitmentOf, commitTo, type OwnerList, type OwnersCommitment, piecesOf } from './commitment.js';
import { gapsOf, holds, packSet, unpackSet } from './number-sets.js';
import { OwnerNumbers } from './numbers.js';

// Beside each entry, the log names the owners to whom it commits: a few by their pseudonyms, and more as "#" and the name of a
// set, which is stored once. A set adds those of its owners who have not been named before it.

const MOST_NAMED = 32;
export const SET_MARK = '#';

export interface OwnerSet {
  /** A digest of its members. */
  name: string;
  members: Buffer;
  /** The hashes of its tree's pieces, under the salt that every entry with just these owners has. Null until one has. */
  pieces: Buffer | null;
}

/** An answer's owners, ready to be appended. */
export interface LoggedOwners {
  commitment: OwnersCommitment;
  pseudonyms: string[];
  sets?: OwnerSet[];
}

/**
 * The owners of `received` come first in the commitment, and then the rest of `all`. For many owners this takes time and may
 * write their numbers, so it is not to be called in a transaction.
 */
export function prepareOwners(
  db: GatewayDatabase,
  keyed: Pseudonyms,
  all: ReadonlySet<string>,
  received = all,
): LoggedOwners | Promise<LoggedOwners> {
  if (all.size > MOST_NAMED) return prepareSets(db, keyed, all, received);
  const pseudonyms = Array.from(received, keyed.of).sort();
  if (received.size < all.size)
    pseudonyms.push(
      ...[...all]
        .filter((owner) => !received.has(owner))
        .map(keyed.of)
        .sort(),
    );
  return { commitment: commitTo(pseudonyms), pseudonyms };
}

async function prepareSets(
  db: GatewayDatabase,
  keyed: Pseudonyms,
  all: ReadonlySet<string>,
  received: ReadonlySet<string>,
): Promise<LoggedOwners> {
  const known = OwnerNumbers.of(db);
  const parts: Uint32Array[] = [];
  for (const owners of received.size === all.size || received.size === 0 ? [all] : [received, all])
    parts.push(
      (await known.numbersOf(owners, owners.size, owners.size > LIMITS.pageRows ? keyed.uncached : keyed.of)).sort(),
    );
  const sets = parts.map((numbers): OwnerSet => ({ name: nameOf(numbers), members: packSet(numbers), pieces: null }));
  const pseudonyms = sets.map(({ name }) => SET_MARK + name);
  // No owner's id has a NUL, so this is no owner's pseudonym.
  const salt = keyed.of(`\0salt ${pseudonyms.join(' ')}`);
  const pieces = (await storedPieces(db, pseudonyms.join(' '))) ?? (await piecesOf(listOfSets(known, parts), salt));
  if (sets.length === 1) sets[0]!.pieces = Buffer.concat(pieces);
  return { commitment: commitmentOf(all.size, salt, pieces), pseudonyms, sets };
}

/** Gives the owners of a list their numbers ahead of any answer, which then adds next to nothing for each. */
export async function numberOwners(
  db: GatewayDatabase,
  keyed: Pseudonyms,
  owners: Iterable<string>,
  count: number,
): Promise<void> {
  if (count > MOST_NAMED) await OwnerNumbers.of(db).numbersOf(owners, count, keyed.uncached);
}

/** Part of appending the entry at this position. `named` is all that it names its owners by. */
export async function keepSets(
  tx: GatewayDatabase,
  position: number,
  named: readonly string[],
  sets: readonly OwnerSet[] = [],
): Promise<void> {
  const rows = sets.map(({ name, members, pieces }) => [name, position, members, pieces]);
  await insertRows(tx, 'owner_sets', ['name', 'used', 'members', 'pieces'], rows, true);
  for (const name of named.map((one) => one.slice(SET_MARK.length))) {
    const pieces = sets.find((set) => set.name === name)?.pieces ?? null;
    const text = 'update owner_sets set used = ?, pieces = coalesce(pieces, ?) where name = ? returning used';
    if ((await rowsOf(tx, text, [position, pieces, name])).length === 0) throw missing(name);
  }
}

/** Deletes the sets that no entry from this position on names. */
export async function dropSetsBefore(tx: GatewayDatabase, position: number): Promise<void> {
  await tx.deleteFrom('owner_sets').where('used', '<', position).execute();
}

export function namesSets(named: string): boolean {
  return named.startsWith(SET_MARK);
}

/** The pseudonyms that an entry's stored `owners` stand for. */
export async function ownerListOf(db: GatewayDatabase, named: string): Promise<OwnerList> {
  if (!namesSets(named)) return named === '' ? [] : named.split(' ');
  const parts = await setsIn(db, named);
  return listOfSets(await OwnerNumbers.of(db).refresh(), parts);
}

/** The members of each set that is named, in order. */
export async function setsIn(db: GatewayDatabase, named: string): Promise<Uint32Array[]> {
  const parts: Uint32Array[] = [];
  for (const name of named.split(' ').map((one) => one.slice(SET_MARK.length))) {
    const [row] = await rowsOf<[Buffer]>(db, 'select members from owner_sets where name = ?', [name]);
    if (!row) throw missing(name);
    parts.push(unpackSet(row[0]));
  }
  return parts;
}

export async function storedPieces(db: GatewayDatabase, named: string): Promise<Buffer[] | undefined> {
  if (!namesSets(named)) return undefined;
  const [row] = await rowsOf<[Buffer | null]>(db, 'select pieces from owner_sets where name = ?', [
    named.slice(SET_MARK.length),
  ]);
  const pieces = row?.[0];
  return pieces
    ? Array.from({ length: pieces.length / HASH_BYTES }, (_, at) =>
        pieces.subarray(at * HASH_BYTES, (at + 1) * HASH_BYTES),
      )
    : undefined;
}

/** Each set's members without those of the sets before it. */
export function disjoint(parts: readonly Uint32Array[]): Uint32Array[] {
  return parts.map((part, index) =>
    index === 0 ? part : part.filter((number) => !parts.slice(0, index).some((earlier) => holds(earlier, number))),
  );
}

function listOfSets(known: OwnerNumbers, parts: readonly Uint32Array[]): OwnerList {
  const order = new Uint32Array(parts.reduce((sum, { length }) => sum + length, 0));
  let length = 0;
  for (const part of disjoint(parts)) order.set(known.shuffled(part), (length += part.length) - part.length);
  const numbers = order.subarray(0, length);
  return {
    length,
    slice: (start, end) => Array.from(numbers.subarray(start, end), (number) => known.pseudonymOf(number)),
    indexOf(pseudonym) {
      const number = known.find(pseudonym);
      return number === undefined ? -1 : numbers.indexOf(number);
    },
  };
}

function nameOf(numbers: Uint32Array): string {
  return createHash('sha256').update(gapsOf(numbers)).digest().toString('base64url', 0, 18);
}

export class MissingSet extends Error {}

function missing(name: string): Error {
  return new MissingSet(`The set of owners ${name} is missing from the audit log.`);
}
