import { askerOf, commitTo, type WriteEvent } from '../../audit/entries.js';
import type { NewEntry } from '../../audit/log.js';
import type { Release } from '../types.js';
import { rulesOf } from './disclosure.js';

/** The audit entry of a change that has passed the way out's checks. `pseudonyms` are those of the owners whose rows it touches. */
export function writeEntry(
  door: string,
  release: Release,
  { action, fields }: Pick<WriteEvent, 'action' | 'fields'>,
  pseudonyms: string[],
): NewEntry & { release: Release } {
  const { permit } = release;
  const event: WriteEvent = {
    kind: 'write',
    door,
    ...askerOf(permit.application),
    grant: permit.grant.id,
    dataId: permit.dataId,
    action,
    fields,
    rows: release.writes,
    owners: commitTo(pseudonyms),
    policy: permit.versions,
    rules: rulesOf(permit),
  };
  return { event, pseudonyms, release };
}
