import type { IncomingMessage } from 'node:http';
import { AUTHENTICATION } from '../../../policies/rules/context.js';
import { AddressRanges } from '../../../protocol/addresses.js';
import { SekishoError } from '../../../protocol/errors.js';
import { fold } from '../../../protocol/names.js';
import { digest } from '../../../protocol/suites.js';
import { addressOf } from '../../../runtime/https/caller.js';
import type { HasConfig } from '../../database/context.js';
import type { HasEpochs } from '../../database/epochs.js';
import type { Presented } from '../../features/subscriptions/store.js';
import { findApiKey } from '../../grants/api-keys.js';
import { type DirectPrincipal, subjectFor } from '../../grants/principals.js';
import { type OauthContext, TokenChecker } from './oauth.js';
import type { NgsiSettings } from './settings.js';

export type CredentialsContext = OauthContext & HasEpochs & HasConfig<{ proxies: string[] }>;

/** Says whom an API key or an OAuth 2 token stands for. */
export class NgsiCredentials {
  readonly #proxies: AddressRanges;
  readonly #tokens: TokenChecker | undefined;

  constructor(
    private readonly gateway: CredentialsContext,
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

  async principalOf({ secret, isKey, address }: Presented): Promise<DirectPrincipal> {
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
      kind: 'direct',
      id: bearer ? `oauth ${bearer.clientId}` : `key ${key!.id}`,
      subject: subjectFor({ ...holder, type: fold(holder.type) }, holder.expiresAt, address),
      roles: holder.roles,
      authentication: AUTHENTICATION[key ? 'key' : 'oauth'],
      isValid: key && (async () => (await findApiKey(db, secret)) !== undefined),
    };
  }

  async close(): Promise<void> {
    await this.#tokens?.close();
  }
}
