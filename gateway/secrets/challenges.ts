import { SekishoError } from '../../protocol/errors.js';
import { frame } from '../../protocol/frame.js';
import { digest } from '../../protocol/suites.js';
import { write } from '../../runtime/database/database.js';
import type { HasDatabase } from '../database/context.js';
import type { HasKeys } from './keys.js';
import { claimNonces, type NonceUse, useOf } from './nonces.js';
import { openTicket, sealTicket } from './tickets.js';

const LIFE_MS = 120_000;

/** A challenge for one purpose. Anyone may ask for some of these, so nothing is stored until one is answered. */
export function issueChallenge(gateway: HasKeys & HasDatabase, purpose: string): Promise<string> {
  return sealTicket(gateway, frame('sekisho/1 challenge', purpose), String(gateway.clock() + LIFE_MS));
}

/** The nonce that uses a challenge up. Throws unless it is this gateway's, for this purpose, and in time. */
export async function checkChallenge(
  gateway: HasKeys & HasDatabase,
  purpose: string,
  challenge: string,
): Promise<NonceUse> {
  const until = (await openTicket<number>(gateway, frame('sekisho/1 challenge', purpose), challenge)) ?? 0;
  if (gateway.clock() >= until)
    throw new SekishoError(
      'code-invalid',
      "The challenge is not this gateway's, is for another purpose, or is too old. Ask for a new one.",
    );
  // By its bytes, since base64url can spell those in several ways.
  return useOf('challenge', digest(Buffer.from(challenge, 'base64url')), until);
}

export async function spendChallenge({ db }: HasDatabase, use: NonceUse): Promise<void> {
  if (!(await write(db, (tx) => claimNonces(tx, [use])))[0])
    throw new SekishoError('code-invalid', 'The challenge has been answered already. Ask for a new one.');
}
