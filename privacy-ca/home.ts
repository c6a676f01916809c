import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { endOf, parsePeriod } from '../formats/cells/periods.js';
import { readConfig } from '../home/config.js';
import { writePrivateFile } from '../home/files.js';
import { readKey } from '../home/identity.js';
import { isOnToken, makeKey, openKey } from '../keys/private-key.js';
import { readSecretFile } from '../keys/secret-file.js';
import type { Identity } from '../protocol/certificates/certificate.js';
import type { PrivateKey } from '../protocol/certificates/keys.js';
import { type Anchor, readAnchor, readAnchors } from '../protocol/certificates/trust.js';
import { messageOf } from '../protocol/errors.js';
import { InputError } from '../protocol/input/issues.js';
import { readTextFile } from '../protocol/input/small-text.js';
import { readSuccession, type SignedSuccession } from '../protocol/messages/standing.js';
import type { Clock } from '../protocol/time.js';
import { hostOf } from '../runtime/config.js';
import { openDatabase } from '../runtime/database/database.js';
import { localUser } from '../runtime/local-user.js';
import { type CaConfig, caConfigSchema } from './config.js';
import { createAnchor, signCertificate } from './issuer.js';
import { CA_MIGRATIONS, type CaDatabase, type CaTables } from './schema.js';

export const ANCHOR_FILE = 'ca.pem';
export const SIGNING_KEY_FILE = 'ca-key.pem';
export const ANCHOR_LIFE = parsePeriod('10y');
export const SERVER_CERTIFICATE_LIFE = parsePeriod('1y');

export interface Issuer {
  anchor: Anchor;
  key: PrivateKey;
}

/** An open privacy CA. Commands and the server work on the same home at the same time. */
export interface Authority extends Issuer {
  home: string;
  config: CaConfig;
  /** The issuer before the last change of key, for as long as its key is kept. Its anchor ends with the overlap. */
  previous?: Issuer;
  /** The oldest first. */
  successions: SignedSuccession[];
  db: CaDatabase;
  clock: Clock;
  /** Who the CA's log says is acting, and why. */
  actor: string;
  reason?: string;
}

/** Gives a home that has its configuration and signing key an anchor, unless it has one. */
export async function createAuthority(home: string, clock: Clock): Promise<void> {
  if (existsSync(join(home, ANCHOR_FILE))) return;
  const config = readConfig(home, 'ca', caConfigSchema).value;
  const keyFile = join(home, SIGNING_KEY_FILE);
  const now = clock();
  writePrivateFile(join(home, ANCHOR_FILE), await createAnchor(readKey(keyFile), config, now, endOf(ANCHOR_LIFE, now)));
}

export async function openAuthority(home: string, clock: Clock): Promise<Authority> {
  const config = readConfig(home, 'ca', caConfigSchema).value;
  const db = await openDatabase<CaTables>(home, config, CA_MIGRATIONS);
  return withKeys({ home, config, db, clock, actor: localUser() }).catch(async (error: unknown) => {
    await db.destroy();
    throw error;
  });
}

/** Reads the keys as they are now. Both files hold the newest first, and `ca.pem` decides which key is current. */
export async function withKeys({
  home,
  config,
  db,
  clock,
  actor,
  reason,
}: Pick<Authority, 'home' | 'config' | 'db' | 'clock' | 'actor' | 'reason'>): Promise<Authority> {
  const file = join(home, ANCHOR_FILE);
  const pem = readTextFile(file);
  const keyPems = readSecretFile(join(home, SIGNING_KEY_FILE)).split(/^(?=-----BEGIN|pkcs11:)/m);
  const stored = await db.selectFrom('successions').select('signed').orderBy('id').execute();
  try {
    const keys = keyPems.map(openKey);
    const issuerOf = (anchor: Anchor): Issuer | undefined => {
      const key = keys.find((candidate) => candidate.publicKey.equals(anchor.x509.publicKey));
      return key && { key, anchor: { ...anchor, url: new URL(config.url).origin } };
    };
    const current = issuerOf(readAnchor(pem, config.country));
    if (!current) throw new Error(`This anchor is not for the key in ${SIGNING_KEY_FILE}.`);
    // A change of key that was cut short has left a succession to an anchor that never came into use.
    const used = readAnchors(pem).map(({ fingerprint }) => fingerprint);
    const successions = stored
      .map(({ signed }) => JSON.parse(signed) as SignedSuccession)
      .filter((signed) => used.includes(readSuccession(signed).next.fingerprint));
    const last = successions.at(-1);
    return {
      home,
      config,
      db,
      clock,
      actor,
      reason,
      ...current,
      successions,
      previous: last && issuerOf(readSuccession(last).previous),
    };
  } catch (error) {
    throw error instanceof InputError ? error : new InputError([{ file, message: messageOf(error) }]);
  }
}

/** Those whose certificates can still be live, the current one first. */
export function issuersInUse({ anchor, key, previous, clock }: Authority): Issuer[] {
  return [{ anchor, key }, ...(previous && clock() < previous.anchor.notAfter ? [previous] : [])];
}

/** The signing key never touches TLS: the CA serves with a key that is only in memory. For a CA on a token, that one is short-lived. */
export async function certifyOwnServer(
  authority: Authority,
): Promise<{ credentials: Identity['credentials']; renewAt: number }> {
  const { config, clock } = authority;
  const { publicKey, stored } = makeKey('p256');
  const subject = {
    name: `${config.country} privacy CA server`,
    publicKey,
    profile: { role: 'ca' as const, country: config.country, type: '', addresses: [], data: {} },
    hosts: [hostOf(config.url)],
  };
  const now = clock();
  const until = endOf(isOnToken(authority.key.stored) ? parsePeriod('1day') : SERVER_CERTIFICATE_LIFE, now);
  const { pem } = await signCertificate(authority, subject, now, until);
  return { credentials: { key: stored, cert: pem }, renewAt: now + (until - now) / 12 };
}
