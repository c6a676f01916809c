import { isIP } from 'node:net';
import type * as WebAuthn from '@simplewebauthn/server';
import { SekishoError } from '../../../protocol/errors.js';
import { hostOf } from '../../../runtime/config.js';
import type { ConsoleSettings } from '../../../runtime/console/settings.js';
import type { AuditContext } from '../../audit/log.js';
import type { ConsentSettings } from '../../consent/terms.js';
import type { HasConfig } from '../../database/context.js';
import { addOwnerKey, findOwnerKey, noteSignatureCount, ownerKeysOf } from '../../features/personal/owner-keys.js';
import { checkChallenge, issueChallenge, spendChallenge } from '../../secrets/challenges.js';
import type { HasKeys } from '../../secrets/keys.js';
import type { NonceUse } from '../../secrets/nonces.js';

const webAuthn = (): Promise<typeof WebAuthn> => import('@simplewebauthn/server');

export type PasskeyContext = AuditContext & HasKeys & HasConfig<ConsentSettings & { console?: ConsoleSettings }>;

/** Owners' passkeys, for a console at one origin. Each needs its holder's PIN or biometrics. */
export class Passkeys {
  readonly #expected: { expectedOrigin: string; expectedRPID: string; requireUserVerification: true };

  private constructor(
    private readonly gateway: PasskeyContext,
    { origin, hostname }: URL,
  ) {
    this.#expected = { expectedOrigin: origin, expectedRPID: hostname, requireUserVerification: true };
  }

  /** WebAuthn takes no IP address for a site's name. */
  static at(gateway: PasskeyContext): Passkeys | undefined {
    const url = gateway.config.console?.url;
    return url === undefined || isIP(hostOf(url)) !== 0 ? undefined : new Passkeys(gateway, new URL(url));
  }

  async optionsToAdd(owner: string): Promise<Record<string, unknown>> {
    const { gateway } = this;
    const held = (await ownerKeysOf(gateway.db, owner)).filter(({ kind }) => kind === 'passkey');
    const options = await (
      await webAuthn()
    ).generateRegistrationOptions({
      rpName: gateway.config.controller?.name ?? gateway.config.name,
      rpID: this.#expected.expectedRPID,
      userName: owner,
      challenge: bytesOf(await issueChallenge(gateway, `passkey of ${owner}`)),
      excludeCredentials: held.map(({ id }) => ({ id })),
      authenticatorSelection: { residentKey: 'required', userVerification: 'required' },
    });
    return { ...options };
  }

  async add(owner: string, response: object): Promise<void> {
    const { registrationInfo } = await this.#answering(`passkey of ${owner}`, async (expectedChallenge) =>
      (await webAuthn()).verifyRegistrationResponse({
        ...this.#expected,
        expectedChallenge,
        response: response as WebAuthn.RegistrationResponseJSON,
      }),
    );
    const { id, publicKey, counter } = registrationInfo!.credential;
    await addOwnerKey(
      { ...this.gateway, actor: 'the owner' },
      { id, kind: 'passkey', owner, public_key: Buffer.from(publicKey).toString('base64url'), counter },
    );
  }

  async options(): Promise<object> {
    const challenge = bytesOf(await issueChallenge(this.gateway, 'passkey'));
    return (await webAuthn()).generateAuthenticationOptions({
      rpID: this.#expected.expectedRPID,
      challenge,
      userVerification: 'required',
    });
  }

  async ownerOf(given: object): Promise<string> {
    const { db } = this.gateway;
    const response = given as WebAuthn.AuthenticationResponseJSON;
    const key = await findOwnerKey(db, 'passkey', response.id);
    if (!key) throw new SekishoError('not-permitted', 'This passkey is unknown, or has been removed.');
    const credential = { id: key.id, publicKey: bytesOf(key.public_key), counter: key.counter };
    const { authenticationInfo } = await this.#answering('passkey', async (expectedChallenge) =>
      (await webAuthn()).verifyAuthenticationResponse({ ...this.#expected, expectedChallenge, response, credential }),
    );
    await noteSignatureCount(db, key.id, authenticationInfo.newCounter);
    return key.owner;
  }

  /** The challenge is used up only by an answer that verifies. */
  async #answering<T extends { verified: boolean }>(
    purpose: string,
    verify: (isOurs: (challenge: string) => Promise<boolean>) => Promise<T>,
  ): Promise<T> {
    let use: NonceUse | undefined;
    const verdict = await verify(async (challenge) =>
      Boolean((use = await checkChallenge(this.gateway, purpose, challenge))),
    ).catch((error: unknown) => {
      if (error instanceof SekishoError) throw error;
    });
    if (!verdict?.verified || !use)
      throw new SekishoError('signature-invalid', "The passkey's answer does not verify.");
    await spendChallenge(this.gateway, use);
    return verdict;
  }
}

function bytesOf(base64url: string): Uint8Array<ArrayBuffer> {
  return Uint8Array.from(Buffer.from(base64url, 'base64url'));
}
