import { join } from 'node:path';
import { endOf, type Period } from '../formats/cells/periods.js';
import { writePrivateFile } from '../home/files.js';
import { successorOf } from '../keys/private-key.js';
import type { PrivateKey } from '../protocol/certificates/keys.js';
import { type Anchor, readAnchor } from '../protocol/certificates/trust.js';
import { SekishoError } from '../protocol/errors.js';
import { readTextFile } from '../protocol/input/small-text.js';
import { signSuccession } from '../protocol/messages/standing.js';
import { formatTime } from '../protocol/time.js';
import { write } from '../runtime/database/database.js';
import { ANCHOR_FILE, ANCHOR_LIFE, type Authority, issuersInUse, SIGNING_KEY_FILE, withKeys } from './home.js';
import { createAnchor } from './issuer.js';
import { recordDecision } from './log.js';
import { signAgain } from './publishing.js';
import { dropOldSeeds, handOverSeeds } from './secrets.js';

/** Gives the CA a new key and anchor. Parties that trust the old one take it up by themselves. */
export async function rotateAuthority(
  opened: Authority,
  overlap: Period,
  uri?: string,
): Promise<{ anchor: Anchor; until: number }> {
  const { home, config, db, clock } = opened;
  const now = clock();
  const until = endOf(overlap, now);
  const key = successorOf(opened.key, uri);
  const pem = await createAnchor(key, config, now, endOf(ANCHOR_LIFE, now));
  const old = await write(db, async (tx) => {
    const authority = await withKeys({ ...opened, db: tx });
    const overlapping = issuersInUse(authority)[1];
    if (overlapping && until > now) {
      throw new SekishoError(
        'input-invalid',
        `The last change of key overlaps until ${formatTime(overlapping.anchor.notAfter)}. Wait for that.`,
      );
    }
    const claims = {
      country: config.country,
      previous: authority.anchor.pem,
      next: pem,
      at: formatTime(now),
      until: formatTime(until),
    };
    const { length } = await tx.selectFrom('successions').select('id').execute();
    await tx
      .insertInto('successions')
      .values({ id: length + 1, signed: JSON.stringify(signSuccession(claims, authority.key, key)) })
      .execute();
    const next = readAnchor(pem, config.country);
    await handOverSeeds(authority, next);
    await recordDecision(authority, 'rotate-key', config.name, {
      previous: authority.anchor.fingerprint,
      next: next.fingerprint,
      until: claims.until,
    });
    return authority;
  });
  storeKeys(home, [key, old.key, ...(old.previous ? [old.previous.key] : [])]);
  // This is the step that counts. Earlier anchors stay, so that old receipts and exports can still be verified.
  writePrivateFile(join(home, ANCHOR_FILE), pem + readTextFile(join(home, ANCHOR_FILE)));
  const rotated = await withKeys(opened);
  storeKeys(
    home,
    issuersInUse(rotated).map((issuer) => issuer.key),
  );
  await signAgain(rotated);
  // No overlap means a stolen key, and whoever has that may have the seeds.
  await dropOldSeeds(rotated, until === now);
  return { anchor: rotated.anchor, until };
}

/** Deletes the previous key once its overlap has ended. */
export function dropRetiredKey(authority: Authority): void {
  if (authority.previous && issuersInUse(authority).length === 1) storeKeys(authority.home, [authority.key]);
}

function storeKeys(home: string, keys: PrivateKey[]): void {
  writePrivateFile(join(home, SIGNING_KEY_FILE), keys.map((key) => key.stored).join(''));
}
