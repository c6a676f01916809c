import { createPrivateKey, createPublicKey, type KeyObject } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { endOf, parsePeriod } from '../policies/cells/periods.js';
import { generateKey } from '../protocol/certificates/keys.js';
import { type Anchor, readAnchor, readAnchors } from '../protocol/certificates/trust.js';
import { messageOf } from '../protocol/errors.js';
import { readConfig } from '../protocol/home/config.js';
import { HOME_FILES, readTextFile, writePrivateFile } from '../protocol/home/files.js';
import { readKey } from '../protocol/home/identity.js';
import { readSecretFile } from '../protocol/home/secret-file.js';
import { InputError } from '../protocol/input/issues.js';
import { readSuccession, type SignedSuccession } from '../protocol/messages/standing.js';
import type { Clock } from '../protocol/time.js';
import { hostOf } from '../runtime/config.js';
import { openDatabase } from '../runtime/database/database.js';
import { type CaConfig, caConfigSchema } from './config.js';
import { createAnchor, signCertificate } from './issuer.js';
import { CA_MIGRATIONS, type CaDatabase, type CaTables } from './schema.js';

export const ANCHOR_FILE = 'ca.pem';
export const SIGNING_KEY_FILE = 'ca-key.pem';
export const ANCHOR_LIFE = parsePeriod('10y');
export const SERVER_CERTIFICATE_LIFE = parsePeriod('1y');

export interface Issuer {
  anchor: Anchor;
  key: KeyObject;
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
}

/** Gives a configured home its signing key and anchor, unless it has them. */
export async function createAuthority(home: string, clock: Clock): Promise<void> {
  if (existsSync(join(home, ANCHOR_FILE))) return;
  const config = readConfig(home, 'ca', caConfigSchema).value;
  const keyFile = join(home, SIGNING_KEY_FILE);
  if (!existsSync(keyFile)) writePrivateFile(keyFile, generateKey('p256'));
  const now = clock();
  writePrivateFile(join(home, ANCHOR_FILE), await createAnchor(readKey(keyFile), config, now, endOf(ANCHOR_LIFE, now)));
}

export async function openAuthority(home: string, clock: Clock): Promise<Authority> {
  const config = readConfig(home, 'ca', caConfigSchema).value;
  const db = await openDatabase<CaTables>(home, config, CA_MIGRATIONS);
  return withKeys({ home, config, db, clock }).catch(async (error: unknown) => {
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
}: Pick<Authority, 'home' | 'config' | 'db' | 'clock'>): Promise<Authority> {
  const file = join(home, ANCHOR_FILE);
  const pem = readTextFile(file);
  const keyPems = readSecretFile(join(home, SIGNING_KEY_FILE)).split(/(?=-----BEGIN)/);
  const stored = await db.selectFrom('successions').select('signed').orderBy('id').execute();
  try {
    const keys = keyPems.map((text) => createPrivateKey(text));
    const issuerOf = (anchor: Anchor): Issuer | undefined => {
      const key = keys.find((candidate) => anchor.x509.checkPrivateKey(candidate));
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
      ...current,
      successions,
      previous: last && issuerOf(readSuccession(last).previous),
    };
  } catch (error) {
    throw new InputError([{ file, message: messageOf(error) }]);
  }
}

/** Those whose certificates can still be live, the current one first. */
export function issuersInUse({ anchor, key, previous, clock }: Authority): Issuer[] {
  return [{ anchor, key }, ...(previous && clock() < previous.anchor.notAfter ? [previous] : [])];
}

/** The signing key never touches TLS: the CA serves with a key of its own, which it certifies as it goes. */
export async function certifyOwnServer(authority: Authority): Promise<{ key: string; cert: string }> {
  const { home, config, clock } = authority;
  const key = readKey(join(home, HOME_FILES.key));
  const subject = {
    name: `${config.country} privacy CA server`,
    publicKey: createPublicKey(key),
    profile: { role: 'ca' as const, country: config.country, type: '', addresses: [], data: {} },
    hosts: [hostOf(config.url)],
  };
  const { pem } = await signCertificate(authority, subject, clock(), endOf(SERVER_CERTIFICATE_LIFE, clock()));
  return { key: key.export({ type: 'pkcs8', format: 'pem' }).toString(), cert: pem };
}
