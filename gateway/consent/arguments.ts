import { readArgument } from '../../formats/cells/cell-error.js';
import { parseOwnerId } from '../../formats/cells/owner-id.js';
import { parseName } from '../../policies/tables/certify-table.js';
import { nearest } from '../../protocol/input/suggest.js';
import type { HasDatabase } from '../database/context.js';
import { consentTypes } from './decisions.js';

export function readOwner(text: string): string {
  return readArgument('The owner', text, parseOwnerId);
}

export function readType(text: string): string {
  return readArgument('The type', text, parseName);
}

/** A decision under a misspelt type holds for nobody. */
export async function doubtsAboutType({ db }: HasDatabase, type: string): Promise<string[]> {
  const types = await consentTypes(db);
  const near = types.includes(type) ? undefined : nearest(type, types);
  return near === undefined ? [] : [`The type "${type}" is new here. Did you mean "${near}"?`];
}
