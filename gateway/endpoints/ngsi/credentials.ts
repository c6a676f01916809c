import type { IncomingMessage } from 'node:http';
import { AUTHENTICATION } from '../../../policies/rules/context.js';
import { AddressRanges } from '../../../protocol/addresses.js';
import { SekishoError } from '../../../protocol/errors.js';
import { fold } from '../../../protocol/names.js';
import { digest } from '../../../protocol/suites.js';
import { addressOf } from '../../../runtime/https/caller.js';
import type { Gateway } from '../../app/gateway.js';
import { findApiKey } from '../../grants/api-keys.js';
import { applicantFor, type Pass } from '../../grants/principals.js';
import { TokenChecker } from './oauth.js';
import type { NgsiSettings } from './settings.js';

export interface Presented {
  secret: string;
  /** Whether it came in a header that only keys use. */
  isKey: boolean;
  address: string;
}

/** Says whom an API key or an OAuth 2 token stands for. */
export class DoorCredentials {
  readonly #proxies: AddressRanges;
  readonly #tokens: TokenChecker | undefined;

  constructor(
    private readonly gateway: Gateway,
    private readonly settings: NgsiSettings,
  ) {
    this.#proxies = new AddressRanges(gateway.config.proxies);
    this.#tokens = settings.oauth && new TokenChecker(gateway, settings.oauth);
  }

  presentedIn(request: IncomingMessage): Presented {
    const { headers } = request;
    const own = headers[this.settings.keyHeader?.toLowerCase() ?? ''];
    const secret = String(own ?? headers['x-auth-token'] ?? headers.authorization?.replace(/^bearer +/i, '') ?? '');
    return { secret, isKey: own !== undefined, address: addressOf(request, this.#proxies) };
  }

  async passOf({ secret, isKey, address }: Presented): Promise<Pass> {
    const { db, epochs, clock } = this.gateway;
    if (secret === '')
      throw new SekishoError('not-signed-in', 'Send an API key or an OAuth 2 token, in Authorization or X-Auth-Token.');

    // Revoking a key renews every epoch, and so empties this memo.
    const memo = epochs.memoOf('', (await epochs.recent(db))('').load);
    const key = await memo.get(digest(secret), () => findApiKey(db, secret));
    // A key that has been revoked is not shown to the provider.
    const bearer = key || isKey || secret.startsWith('sekisho_') ? undefined : await this.#tokens?.check(secret);
    const holder = key ?? bearer;
    if (!holder || clock() >= holder.expiresAt)
      throw new SekishoError('not-signed-in', 'The key or token is unknown, or has ended.');
    return {
      id: bearer ? `oauth ${bearer.clientId}` : `key ${key!.id}`,
      applicant: applicantFor({ ...holder, type: fold(holder.type) }, holder.expiresAt, address),
      roles: holder.roles,
      authentication: AUTHENTICATION[key ? 'key' : 'oauth'],
      stands: key && (async () => (await findApiKey(db, secret)) !== undefined),
    };
  }

  async close(): Promise<void> {
    await this.#tokens?.close();
  }
}
