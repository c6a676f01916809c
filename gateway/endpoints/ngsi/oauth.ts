import { resolve } from 'node:path';
import { LRUCache } from 'lru-cache';
import { readSecretFile } from '../../../keys/secret-file.js';
import { SekishoError } from '../../../protocol/errors.js';
import { lookUp } from '../../../protocol/names.js';
import { digest } from '../../../protocol/suites.js';
import { HttpService } from '../../../runtime/http-service.js';
import type { HasDatabase, HasLog } from '../../database/context.js';
import type { ApiKey } from '../../grants/api-keys.js';
import type { OauthSettings } from './settings.js';

/** A token that its provider revokes is honoured for this long at most. */
const REMEMBERED_MS = 4000;

export type OauthContext = HasDatabase & HasLog & { home: string };

type Bearer = ApiKey & { clientId: string };

/** Asks an OAuth 2 provider whom a token stands for. */
export class TokenChecker {
  readonly #provider: HttpService;
  readonly #headers: Record<string, string> = { accept: 'application/json' };
  readonly #known = new LRUCache<string, { at: number; bearer: Promise<Bearer | undefined> }>({ max: 10_000 });

  constructor(
    private readonly gateway: OauthContext,
    private readonly settings: OauthSettings,
  ) {
    const { url, clientId, clientSecretFile } = settings;
    this.#provider = new HttpService(url, 5000);
    if (clientId === undefined || clientSecretFile === undefined) return;
    const secret = readSecretFile(resolve(gateway.home, clientSecretFile)).trim();
    this.#headers['authorization'] = `Basic ${btoa([clientId, secret].map(encodeURIComponent).join(':'))}`;
  }

  check(token: string): Promise<Bearer | undefined> {
    const [key, now] = [digest(token), this.gateway.clock()];
    let known = this.#known.get(key);
    if (!known || !(now >= known.at && now - known.at < REMEMBERED_MS)) {
      const bearer = this.#ask(token).catch((error: Error) => {
        this.#known.delete(key);
        this.gateway.log.warn(`the OAuth provider failed: ${error.message}`);
        throw new SekishoError(
          'source-unavailable',
          'The token cannot be checked, since its provider does not answer.',
        );
      });
      this.#known.set(key, (known = { at: now, bearer }));
    }
    return known.bearer;
  }

  close(): Promise<void> {
    return this.#provider.close();
  }

  async #ask(token: string): Promise<Bearer | undefined> {
    const { keyrock, clients, rolesClaim = keyrock ? 'roles' : '' } = this.settings;
    const { status, json } = await (keyrock
      ? this.#provider.call(`/user?access_token=${encodeURIComponent(token)}`, this.#headers)
      : this.#provider.call(
          '',
          { ...this.#headers, 'content-type': 'application/x-www-form-urlencoded' },
          new URLSearchParams({ token, token_type_hint: 'access_token' }).toString(),
        ));
    if (keyrock && status >= 400 && status < 500) return undefined;
    if (status !== 200 && !(keyrock && status === 201)) throw new Error(`It answered with status ${status}`);
    const claims = (json ?? {}) as Record<string, unknown>;
    const clientId = claims[keyrock ? 'app_id' : 'client_id'];
    const client = typeof clientId === 'string' && lookUp(clients, clientId);
    // A provider may also call a refresh token active.
    if (!client || (!keyrock && (claims['active'] !== true || String(claims['token_type']).toLowerCase() !== 'bearer')))
      return undefined;
    const listed =
      lookUp(claims, rolesClaim) ??
      rolesClaim
        .split('.')
        .reduce<unknown>((within, name) => lookUp((within ?? {}) as Record<string, unknown>, name), claims);
    const roles = (typeof listed === 'string' ? listed.split(' ') : [listed].flat()).map(
      (role) => (role as { name?: unknown } | null)?.name ?? role,
    );
    return {
      clientId,
      name: client.application,
      type: client.type,
      country: client.country,
      roles: roles.filter((role) => typeof role === 'string'),
      expiresAt: typeof claims['exp'] === 'number' ? claims['exp'] * 1000 : Infinity,
    };
  }
}
