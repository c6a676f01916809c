import { SekishoError } from '../protocol/errors.js';
import { frame } from '../protocol/frame.js';
import { DEFAULT_SUITE, digest, Suite } from '../protocol/suites.js';
import { write } from '../runtime/database/database.js';
import type { GatewayHome } from './home.js';
import { claimNonces, type NonceUse, useOf } from './stores/nonces.js';

const SUITE = new Suite(DEFAULT_SUITE);
const LIFE_MS = 120_000;

/** A challenge for one purpose. Anyone may ask for some of these, so nothing is stored until one is answered. */
export async function issueChallenge({ keys, clock }: GatewayHome, purpose: string): Promise<string> {
  return SUITE.seal(
    await keys.cursorKey(),
    frame('sekisho/1 challenge', purpose),
    Buffer.from(String(clock() + LIFE_MS)),
  ).toString('base64url');
}

/** The nonce that uses a challenge up. Throws unless it is this gateway's, for this purpose, and in time. */
export async function checkChallenge(
  { keys, clock }: GatewayHome,
  purpose: string,
  challenge: string,
): Promise<NonceUse> {
  const bytes = Buffer.from(challenge, 'base64url');
  const until = Number(SUITE.open(await keys.cursorKey(), frame('sekisho/1 challenge', purpose), bytes)?.toString());
  if (!(clock() < until))
    throw new SekishoError(
      'code-invalid',
      "The challenge is not this gateway's, is for another purpose, or is too old. Ask for a new one.",
    );
  // By its bytes, since base64url can spell those in several ways.
  return useOf('challenge', digest(bytes), until);
}

export async function spendChallenge({ db }: GatewayHome, use: NonceUse): Promise<void> {
  if (!(await write(db, (tx) => claimNonces(tx, [use])))[0])
    throw new SekishoError('code-invalid', 'The challenge has been answered already. Ask for a new one.');
}
