import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { applicationConfigSchema } from '../client/config.js';
import { deviceConfigSchema } from '../client/devices/config.js';
import type { Applicant } from '../client/enrolment.js';
import { gatewayConfigSchema } from '../gateway/app/config.js';
import { type GatewayHome, openGatewayHome } from '../gateway/app/home.js';
import { platformConfigSchema } from '../global-platform/config.js';
import { type PartyConfig, readConfig, roleOf } from '../home/config.js';
import { HOME_FILES, writePrivateFile } from '../home/files.js';
import { checkKeyPlace, isOnToken, makeKey } from '../keys/private-key.js';
import { readSecretFile } from '../keys/secret-file.js';
import { caConfigSchema } from '../privacy-ca/config.js';
import { type Authority, createAuthority, openAuthority, SIGNING_KEY_FILE } from '../privacy-ca/home.js';
import type { Role } from '../protocol/certificates/profile.js';
import { SekishoError } from '../protocol/errors.js';
import { InputError } from '../protocol/input/issues.js';
import type { Schema } from '../protocol/input/schema.js';
import type { Clock } from '../protocol/time.js';
import { hostOf, writeConfig } from '../runtime/config.js';
import { Vault } from '../runtime/vault.js';

export const CONFIG_SCHEMAS: Record<Role, Schema<PartyConfig>> = {
  ca: caConfigSchema,
  gateway: gatewayConfigSchema,
  platform: platformConfigSchema,
  application: applicationConfigSchema,
  device: deviceConfigSchema,
};

export function isHome(folder: string): boolean {
  return existsSync(join(folder, HOME_FILES.config));
}

/** Writes a home's configuration, and makes whichever of its keys it lacks. No key is ever replaced. */
export async function furnishHome(
  home: string,
  settings: PartyConfig & Record<string, unknown>,
  kind: string,
  clock: Clock,
): Promise<void> {
  const has = (file: string): boolean => existsSync(join(home, file));
  const keyFile = settings.role === 'ca' ? SIGNING_KEY_FILE : HOME_FILES.key;
  if (settings.role === 'ca' && kind === 'rsa') throw new SekishoError('input-invalid', "A CA's key is P-256.");
  checkKeyPlace(settings.role, kind);
  if (has(keyFile) && isOnToken(kind) && !isOnToken(readSecretFile(join(home, keyFile))))
    throw new InputError([
      {
        file: join(home, keyFile),
        message: `This key is in a file, and is not replaced. Move to the token with "sekisho ${settings.role === 'ca' ? 'ca rotate' : 'cert renew'} --key URI".`,
      },
    ]);
  // First, so that a token that is missing leaves no half of a home.
  const key = has(keyFile) ? undefined : makeKey(kind);
  writeConfig(home, CONFIG_SCHEMAS[settings.role], settings);
  if (key) writePrivateFile(join(home, keyFile), key.stored);
  if (settings.role === 'gateway' && !has(HOME_FILES.storageKey) && !has(HOME_FILES.database)) new Vault(home).create();
  if (settings.role === 'ca') await createAuthority(home, clock);
}

/** What a home asks its CA for, as its configuration stands. */
export function applicantOf(home: string): Applicant {
  const role = roleOf(home);
  if (role === 'ca') throw new InputError([{ file: home, message: 'A CA certifies itself.' }]);
  if (role === 'device')
    throw new InputError([
      { file: home, message: 'A device gets its certificate by "sekisho device enrol", and renews it by itself.' },
    ]);
  if (role === 'application') {
    const { name, country, ca, type, addresses, wants } = readConfig(home, role, applicationConfigSchema).value;
    return { home, name, country, ca, terms: { role, type, addresses, wants, hosts: [] } };
  }
  const { value } =
    role === 'gateway' ? readConfig(home, role, gatewayConfigSchema) : readConfig(home, role, platformConfigSchema);
  const { name, country, ca, url, addresses } = value;
  return { home, name, country, ca, terms: { role, addresses, wants: {}, hosts: [hostOf(url)] } };
}

/** Runs some work on an open home, and closes it afterwards. */
export async function using<H extends { db: { destroy(): Promise<void> } }, T>(
  opening: Promise<H>,
  work: (opened: H) => Promise<T>,
): Promise<T> {
  const opened = await opening;
  try {
    return await work(opened);
  } finally {
    await opened.db.destroy();
  }
}

export function atGateway<T>(home: string, work: (gateway: GatewayHome) => Promise<T>): Promise<T> {
  return using(openGatewayHome(home, Date.now), work);
}

export function atCa<T>(home: string, work: (authority: Authority) => Promise<T>): Promise<T> {
  return using(openAuthority(home, Date.now), work);
}
