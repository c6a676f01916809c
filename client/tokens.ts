import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { writePrivateFile } from '../home/files.js';
import { messageOf, SekishoError } from '../protocol/errors.js';
import type { DirectoryEntry } from '../protocol/messages/directory.js';
import { signedToken, type Token, tokenAnswerSchema, tokenRequest } from '../protocol/messages/issue-token.js';
import { fromRefusal } from '../protocol/messages/refusal.js';
import { SIGNED_BODY } from '../protocol/messages/signed.js';
import { TokenKeys } from '../protocol/messages/token-keys.js';
import { lookUp } from '../protocol/names.js';
import { digest, Suite } from '../protocol/suites.js';
import { REQUEST_ID } from '../protocol/transport/problem.js';
import { addressedTo } from './gateways.js';
import { routeTo, type Session } from './session.js';
import { holderIn } from './via.js';

export interface HeldToken extends Token {
  keys: TokenKeys;
}

export interface Need {
  dataId: string;
  /** The holder whose delegation is to be used. */
  via?: string;
  /** Whether a token for aggregates alone will do. */
  aggregate?: boolean;
}

/** Gets, keeps and renews an application's tokens. On disk they stay as they came: encrypted to its key. */
export class Tokens {
  /** By the file in which each is kept. */
  readonly #held = new Map<string, HeldToken>();
  readonly #coming = new Map<string, Promise<HeldToken>>();

  constructor(private readonly session: Session) {}

  /** A token for one data ID other than `spent`. Queries that need one at the same moment share one request. */
  async get(
    gateway: DirectoryEntry,
    { dataId, via, aggregate }: Need,
    requestId: string,
    spent?: HeldToken,
  ): Promise<HeldToken> {
    const file = this.#file(gateway, dataId, via);
    const usable = (token: HeldToken | undefined): token is HeldToken =>
      token?.grant !== spent?.grant &&
      (aggregate || !lookUp(token?.data ?? {}, dataId)?.aggregatesOnly) &&
      Date.parse(lookUp(token?.data ?? {}, dataId)?.expiresAt ?? '') > this.session.clock();
    const held = this.#held.get(file);
    if (usable(held)) return held;

    const fetch = async (): Promise<HeldToken> => {
      const kept =
        this.session.home &&
        (await readFile(file, 'utf8')
          .then((jwe) => this.#open(gateway, jwe))
          .catch(() => undefined));
      // Only this data ID is asked for: a token fills the cache, and that is a disclosure.
      if (!usable(kept)) return this.issue(gateway, [dataId], requestId, via);
      this.#held.set(file, kept);
      return kept;
    };
    if (!this.#coming.has(file))
      this.#coming.set(
        file,
        fetch().finally(() => this.#coming.delete(file)),
      );
    return this.#coming.get(file)!;
  }

  async issue(gateway: DirectoryEntry, dataIds: string[], requestId: string, via?: string): Promise<HeldToken> {
    const { home, identity, actsFor, trust, platform, clock } = this.session;
    if (!trust.anchorOf(gateway.country)) {
      const message = `${gateway.name} was not asked: this home does not trust the CA of ${gateway.country}. Add it with "sekisho trust add".`;
      throw new SekishoError('certificate-untrusted', message);
    }
    const request = {
      ...addressedTo(gateway, clock),
      dataIds,
      via: actsFor ? { application: actsFor.name, country: actsFor.country } : holderIn(via),
    };
    const reply = await platform.call(routeTo(gateway, 'token'), {
      body: tokenRequest.sign(request, identity.key, identity.certificate),
      headers: { ...SIGNED_BODY, [REQUEST_ID]: requestId },
    });
    const { token: jwe } = tokenAnswerSchema.parse(reply.body, 'answer-altered');
    const token = await this.#open(gateway, jwe);
    if (token.nonce !== request.nonce) throw forged(gateway, 'It answers another request.');
    for (const dataId of Object.keys(token.data)) {
      const file = this.#file(gateway, dataId, via);
      this.#held.set(file, token);
      try {
        if (home) writePrivateFile(file, jwe);
      } catch {
        // A read-only home still works: each process then asks for its own tokens.
      }
    }
    return token;
  }

  /** Anyone can encrypt to our key, the platform included. Only the gateway's signature inside makes it a token. */
  async #open(gateway: DirectoryEntry, jwe: string): Promise<HeldToken> {
    const { identity, trust, clock } = this.session;
    try {
      const jws = await identity.key.decrypt(jwe);
      const token = signedToken.fromGateway(jws, trust.current(), gateway, clock());
      if (token.application !== identity.certificate.fingerprint) throw new Error('It is for another application.');
      return { ...token, keys: new TokenKeys(new Suite(token.suite), Buffer.from(token.secret, 'base64url')) };
    } catch (cause) {
      throw forged(gateway, messageOf(cause), cause);
    }
  }

  #file({ name, country }: DirectoryEntry, dataId: string, via: string | undefined): string {
    const under = via === undefined ? '' : ` via ${digest(via).slice(0, 16)}`;
    return join(this.session.home?.folder ?? '', 'tokens', `${country} ${name}`, `${dataId}${under}.jwe`);
  }
}

/** An error for each data ID that was asked for and that the token lacks. */
export function refusalsOf({ refused }: Pick<Token, 'refused'>): SekishoError[] {
  return Object.entries(refused).map(([dataId, refusal]) => fromRefusal({ ...refusal, dataId }, 'policy-denied'));
}

export function forged(
  { name, country }: { name: string; country: string },
  reason: string,
  cause?: unknown,
): SekishoError {
  return new SekishoError('answer-altered', `The answer cannot be shown to come from ${name} (${country}). ${reason}`, {
    cause,
  });
}
