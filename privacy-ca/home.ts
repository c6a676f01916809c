import { createPublicKey, type KeyObject } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { endOf, parsePeriod } from '../policies/cells/periods.js';
import { generateKey } from '../protocol/certificates/keys.js';
import { type Anchor, readAnchor } from '../protocol/certificates/trust.js';
import { messageOf } from '../protocol/errors.js';
import { readConfig } from '../protocol/home/config.js';
import { HOME_FILES, readTextFile, writePrivateFile } from '../protocol/home/files.js';
import { readKey } from '../protocol/home/identity.js';
import { InputError } from '../protocol/input/issues.js';
import type { Clock } from '../protocol/time.js';
import { hostOf } from '../runtime/config.js';
import { openDatabase } from '../runtime/database/database.js';
import { type CaConfig, caConfigSchema } from './config.js';
import { createAnchor, signCertificate } from './issuer.js';
import { CA_MIGRATIONS, type CaDatabase } from './schema.js';

const ANCHOR_FILE = 'ca.pem';
const SIGNING_KEY_FILE = 'ca-key.pem';
const ANCHOR_LIFE = parsePeriod('10y');
export const SERVER_CERTIFICATE_LIFE = parsePeriod('1y');

/** An open privacy CA. Commands and the server work on the same home at the same time. */
export interface Authority {
  config: CaConfig;
  anchor: Anchor;
  key: KeyObject;
  db: CaDatabase;
  clock: Clock;
}

/** Gives a configured home its signing key and anchor, unless it has them. */
export async function createAuthority(home: string, clock: Clock): Promise<void> {
  if (existsSync(join(home, ANCHOR_FILE))) return;
  const { name, country } = readConfig(home, 'ca', caConfigSchema).value;
  const keyFile = join(home, SIGNING_KEY_FILE);
  if (!existsSync(keyFile)) writePrivateFile(keyFile, generateKey('p256'));
  const now = clock();
  writePrivateFile(
    join(home, ANCHOR_FILE),
    await createAnchor(readKey(keyFile), name, country, now, endOf(ANCHOR_LIFE, now)),
  );
}

export async function openAuthority(home: string, clock: Clock): Promise<Authority> {
  const config = readConfig(home, 'ca', caConfigSchema).value;
  const key = readKey(join(home, SIGNING_KEY_FILE));
  const file = join(home, ANCHOR_FILE);
  const pem = readTextFile(file);
  let anchor: Anchor;
  try {
    anchor = readAnchor(pem, config.country);
    if (!anchor.x509.checkPrivateKey(key)) throw new Error(`This anchor is not for the key in ${SIGNING_KEY_FILE}.`);
  } catch (error) {
    throw new InputError([{ file, message: messageOf(error) }]);
  }
  return { config, anchor, key, db: await openDatabase(home, CA_MIGRATIONS), clock };
}

/** The signing key never touches TLS: the CA serves with a key of its own, which it certifies afresh at each start. */
export async function certifyOwnServer(home: string, authority: Authority): Promise<{ key: string; cert: string }> {
  const { config, clock } = authority;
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
