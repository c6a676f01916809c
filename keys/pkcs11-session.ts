import { createRequire } from 'node:module';
import { messageOf, SekishoError } from '../protocol/errors.js';
import { frame } from '../protocol/frame.js';
import { InputError } from '../protocol/input/issues.js';
import { digest } from '../protocol/suites.js';
import type { KeyUri } from './pkcs11-uri.js';

export type Template = { type: number; value?: Buffer | string | number | boolean }[];
type Mechanism = { mechanism: number; parameter?: object };

/** What is used of pkcs11js. Its own types would make it needed for the build, and it is optional. */
export interface Cryptoki {
  load(path: string): void;
  C_Initialize(): void;
  C_GetSlotList(present: true): Buffer[];
  C_GetTokenInfo(slot: Buffer): Required<KeyUri['token']> & { flags: number };
  C_OpenSession(slot: Buffer, flags: number): Buffer;
  C_CloseSession(session: Buffer): void;
  C_Login(session: Buffer, user: number, pin: string): void;
  C_FindObjectsInit(session: Buffer, template: Template): void;
  C_FindObjects(session: Buffer, most: number): Buffer[];
  C_FindObjectsFinal(session: Buffer): void;
  C_GetAttributeValue(session: Buffer, object: Buffer, template: Template): { value: Buffer }[];
  C_GenerateKeyPair(session: Buffer, mechanism: Mechanism, ofPublic: Template, ofPrivate: Template): unknown;
  C_SignInit(session: Buffer, mechanism: Mechanism, key: Buffer): void;
  C_Sign(session: Buffer, data: Buffer, into: Buffer): Buffer;
  C_DeriveKey(session: Buffer, mechanism: Mechanism, key: Buffer, template: Template): Buffer;
  C_DestroyObject(session: Buffer, object: Buffer): void;
}

/** The standard's numbers. */
export const CK = {
  A: {
    CLASS: 0,
    TOKEN: 1,
    PRIVATE: 2,
    LABEL: 3,
    VALUE: 0x11,
    KEY_TYPE: 0x100,
    ID: 0x102,
    SENSITIVE: 0x103,
    SIGN: 0x108,
    DERIVE: 0x10c,
    VALUE_LEN: 0x161,
    EXTRACTABLE: 0x162,
    NEVER_EXTRACTABLE: 0x164,
    EC_PARAMS: 0x180,
    EC_POINT: 0x181,
  },
  O: { PUBLIC_KEY: 2, PRIVATE_KEY: 3, SECRET_KEY: 4 },
  M: { EC_KEY_PAIR_GEN: 0x1040, ECDSA: 0x1041, ECDH1_DERIVE: 0x1050 },
  K: { GENERIC_SECRET: 0x10 },
  D: { NULL: 1 },
  F: { RW_SERIAL_SESSION: 6, USER_PIN_FINAL_TRY: 0x20000 },
  U: { USER: 1 },
} as const;

const modules = new Map<string, Cryptoki>();
const sessions = new Map<string, Buffer>();
/** A token locks itself after a few wrong PINs, so none is tried twice. */
const wrongPins = new Set<string>();

/** Runs some work in a session that is logged in. After a failure the next call opens another, as when a token is put back. */
export function onToken<T>(uri: KeyUri, work: (cryptoki: Cryptoki, session: Buffer) => T): T {
  const name = JSON.stringify([uri.module, uri.token]);
  const cryptoki = modules.get(uri.module) ?? modules.set(uri.module, load(uri)).get(uri.module)!;
  try {
    return work(cryptoki, sessions.get(name) ?? sessions.set(name, logIn(cryptoki, uri, name)).get(name)!);
  } catch (error) {
    if (error instanceof SekishoError) throw error;
    try {
      if (sessions.has(name)) cryptoki.C_CloseSession(sessions.get(name)!);
    } catch {
      // It went with the token.
    }
    sessions.delete(name);
    throw tokenError(uri, `The token failed: ${messageOf(error)}.`);
  }
}

export function tokenError({ shown }: KeyUri, message: string): InputError {
  return new InputError([{ file: shown, message }]);
}

function load(uri: KeyUri): Cryptoki {
  let cryptoki: Cryptoki;
  try {
    cryptoki = new (createRequire(import.meta.url)('pkcs11js') as { PKCS11: new () => Cryptoki }).PKCS11();
  } catch {
    throw tokenError(
      uri,
      'A key on a token needs the optional package pkcs11js, which is not installed. It takes a C++ compiler.',
    );
  }
  try {
    cryptoki.load(uri.module);
    cryptoki.C_Initialize();
  } catch (error) {
    if (!messageOf(error).includes('ALREADY_INITIALIZED'))
      throw tokenError(uri, `The module ${uri.module} cannot be loaded: ${messageOf(error)}.`);
  }
  return cryptoki;
}

function logIn(cryptoki: Cryptoki, uri: KeyUri, name: string): Buffer {
  const [found, second] = cryptoki
    .C_GetSlotList(true)
    .map((slot) => ({ slot, info: cryptoki.C_GetTokenInfo(slot) }))
    .filter(({ info }) => Object.entries(uri.token).every(([field, value]) => info[field as 'label'].trim() === value));
  if (!found) throw tokenError(uri, 'No such token is present.');
  if (second) throw tokenError(uri, 'Several tokens have this name. Add serial= to the URI.');
  const pin = uri.pin();
  const attempt = digest(frame(name, pin));
  const wrong = tokenError(
    uri,
    `The PIN is wrong${pin === pin.trim() ? '' : ', and has white space around it'}. It is not tried again, since the token would lock.`,
  );
  if (wrongPins.has(attempt)) throw wrong;
  if (found.info.flags & CK.F.USER_PIN_FINAL_TRY)
    throw tokenError(
      uri,
      "The token has one try of its PIN left, which is not risked here. Log in with the token's own tool first.",
    );
  const session = cryptoki.C_OpenSession(found.slot, CK.F.RW_SERIAL_SESSION);
  try {
    cryptoki.C_Login(session, CK.U.USER, pin);
  } catch (error) {
    if (messageOf(error).includes('ALREADY_LOGGED_IN')) return session;
    cryptoki.C_CloseSession(session);
    if (!/PIN_(?:INCORRECT|INVALID|LEN_RANGE)/.test(messageOf(error))) throw error;
    wrongPins.add(attempt);
    throw wrong;
  }
  return session;
}
