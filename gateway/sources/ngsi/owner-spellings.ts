import { canonicalOwnerId, isUuid, usualSpellings } from '../../../formats/cells/owner-id.js';
import type { Scalar } from '../../../protocol/model.js';

// An entity keeps its owner's id as it was spelt, and a server compares letter by letter. So it is asked for every spelling.

/** The usual spellings of some owners' ids. */
export function spellingsOf(owners: readonly Scalar[]): string[] {
  return [...new Set(owners.map(String).flatMap((id) => [id, ...usualSpellings(canonicalOwnerId(id))]))];
}

/** Whether any of them is a UUID with letters, whose cases are too many to list. */
export function hasManyCases(owners: readonly Scalar[]): boolean {
  return owners.some((id) => isUuid(canonicalOwnerId(String(id))) && /[a-f]/i.test(String(id)));
}

/** A regular expression that finds these ids in any letter case, where all are UUIDs. */
export function anyCaseOf(owners: readonly Scalar[]): string | undefined {
  const ids = owners.map((id) => canonicalOwnerId(String(id)));
  return ids.every(isUuid)
    ? ids.join('|').replace(/[a-f]/g, (letter) => `[${letter}${letter.toUpperCase()}]`)
    : undefined;
}
