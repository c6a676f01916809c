import { createCipheriv, createDecipheriv, createHash } from 'node:crypto';
import type { AuditEntry, DisclosureEvent } from '../../audit/entries.js';
import { disclosureAt } from '../../audit/log.js';
import type { GatewayDatabase } from '../../database/schema.js';

// A reference is one AES block: the index of a page's disclosure, and the start of a digest of that entry. Without the key it
// tells nothing, and one that is made up or altered opens to a digest that no entry has. So does one whose index has gone to
// another entry after a restore.

const CIPHER = 'aes-256-ecb';
const BLOCK_BYTES = 16;
const INDEX_BYTES = 6;

type Disclosure = AuditEntry<DisclosureEvent>;

export interface CachedPage {
  entry: Disclosure;
  /** Its owners, as the log stores them beside an entry. */
  pseudonyms: string[];
}

export function referenceTo(key: Buffer, entry: Disclosure): string {
  return createCipheriv(CIPHER, key, null).setAutoPadding(false).update(blockOf(entry)).toString('base64url');
}

/** Undefined where this log has no such page. */
export async function findPage(db: GatewayDatabase, key: Buffer, reference: string): Promise<CachedPage | undefined> {
  const sealed = Buffer.from(reference, 'base64url');
  if (sealed.length !== BLOCK_BYTES) return undefined;
  const block = createDecipheriv(CIPHER, key, null).setAutoPadding(false).update(sealed);
  const stored = await disclosureAt(db, block.readUIntBE(0, INDEX_BYTES));
  if (!stored) return undefined;
  const entry = JSON.parse(stored.entry) as Disclosure;
  return blockOf(entry).equals(block)
    ? { entry, pseudonyms: stored.owners ? stored.owners.split(' ') : [] }
    : undefined;
}

function blockOf({ index, at, grant, dataId, rows, owners, cacheUntil }: Disclosure): Buffer {
  const block = createHash('sha256')
    .update(JSON.stringify([at, grant, dataId, rows, owners.root, cacheUntil]))
    .digest()
    .subarray(0, BLOCK_BYTES);
  block.writeUIntBE(index, 0, INDEX_BYTES);
  return block;
}
