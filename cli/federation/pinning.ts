import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { writePrivateFile } from '../../home/files.js';
import { TrustFolder } from '../../home/trust-folder.js';
import type { Authority } from '../../privacy-ca/home.js';
import { readTextFile } from '../../protocol/input/small-text.js';

const FILE = 'init-trust.txt';

/**
 * Applies what the federation file says differently from its last run. An anchor that an operator has removed since, or has
 * added from outside the federation, is left so. Returns what to tell the user.
 */
export function pinAnchors(
  home: string,
  authorities: Pick<Authority, 'anchor' | 'successions'>[],
  trusted: string[],
): string[] {
  const folder = new TrustFolder(home);
  const file = join(home, FILE);
  const before = existsSync(file) ? readTextFile(file).split(/\s+/) : [];
  const notes: string[] = [];
  for (const { anchor, successions } of authorities) {
    const { country } = anchor;
    const held = folder.anchorOf(country);
    const pinned = held?.fingerprint === anchor.fingerprint;
    if (!trusted.includes(country)) {
      if (pinned) folder.remove(country);
    } else if (!held && before.includes(country))
      notes.push(`its operator has distrusted ${country}, and that stands until "sekisho trust add".`);
    else if (!pinned || held.url !== anchor.url) folder.add(anchor);
    folder.follow(successions);
  }
  writePrivateFile(file, `${trusted.join(' ')}\n`);
  return notes;
}
