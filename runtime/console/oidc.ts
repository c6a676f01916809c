import { resolve } from 'node:path';
import type { Router } from 'express';
import type { Configuration } from 'openid-client';
import { readSecretFile } from '../../keys/secret-file.js';
import type { ConsoleUser } from '../../protocol/console/access.js';
import { codeOf, messageOf } from '../../protocol/errors.js';
import { lookUp } from '../../protocol/names.js';
import type { Log } from '../log.js';
import type { Sessions } from './sessions.js';
import type { OidcSettings } from './settings.js';

const ATTEMPT = 'sign-in';
const ATTEMPT_MS = 10 * 60_000;

interface Options {
  home: string;
  sessions: Sessions;
  log: Log;
  /** Reads a claim as an owner's id. Absent where the party has no owners. */
  readOwner?: (text: string) => string;
}

/** Sign-in by OpenID Connect: the authorization code flow, with PKCE, a state and a nonce. */
export async function addOidcRoutes(
  routes: Router,
  settings: OidcSettings,
  { home, sessions, log, readOwner }: Options,
): Promise<void> {
  const client = await import('openid-client');
  const { issuer, clientId, clientSecretFile, scope } = settings;
  const secret = clientSecretFile === undefined ? undefined : readSecretFile(resolve(home, clientSecretFile)).trim();
  const callback = `${sessions.origin}/oidc/callback`;
  let discovered: Configuration | undefined;
  const provider = async (): Promise<Configuration> =>
    (discovered ??= await client.discovery(
      new URL(issuer),
      clientId,
      undefined,
      secret === undefined ? client.None() : client.ClientSecretBasic(secret),
      {
        timeout: 10,
        // The settings allow plain HTTP only on loopback.
        execute: [
          client.enableNonRepudiationChecks,
          ...(issuer.startsWith('http:') ? [client.allowInsecureRequests] : []),
        ],
      },
    ));
  const failed = (error: unknown): string => {
    log.warn({ code: codeOf(error), reason: messageOf(error) }, 'a sign-in failed');
    return '/#/sign-in/failed';
  };

  routes.get('/oidc/start', async (_request, response) => {
    const [verifier, state, nonce] = [client.randomPKCECodeVerifier(), client.randomState(), client.randomNonce()];
    const challenge = await client.calculatePKCECodeChallenge(verifier);
    const parameters = {
      redirect_uri: callback,
      scope,
      state,
      nonce,
      code_challenge: challenge,
      code_challenge_method: 'S256',
    };
    sessions.setCookie(response, ATTEMPT, [verifier, state, nonce].join('.'), ATTEMPT_MS, 'Lax');
    response.redirect(await provider().then((config) => client.buildAuthorizationUrl(config, parameters).href, failed));
  });

  routes.get('/oidc/callback', async (request, response) => {
    const [pkceCodeVerifier, expectedState, expectedNonce] = sessions.cookie(request, ATTEMPT).split('.');
    sessions.setCookie(response, ATTEMPT, '', 0, 'Lax');
    const finish = async (): Promise<string> => {
      if (!pkceCodeVerifier || !expectedState || !expectedNonce)
        throw new Error('This browser did not begin the sign-in.');
      const config = await provider();
      const url = new URL(callback + new URL(request.originalUrl, callback).search);
      const tokens = await client.authorizationCodeGrant(config, url, {
        pkceCodeVerifier,
        expectedState,
        expectedNonce,
      });
      const claims = tokens.claims()!;
      const more = config.serverMetadata().userinfo_endpoint
        ? await client.fetchUserInfo(config, tokens.access_token, claims.sub)
        : {};
      const principals = principalsOf({ ...more, ...claims }, settings, readOwner);
      // On a shared computer, nobody inherits the roles of whoever was there before.
      await sessions.end(request, response);
      for (const principal of principals) await sessions.begin(request, response, principal);
      return principals[0] ? `/#/${principals[0].role}` : '/#/sign-in/no-role';
    };
    response.redirect(await finish().catch(failed));
  });
}

function principalsOf(
  claims: Record<string, unknown>,
  { roles, ownerClaim }: OidcSettings,
  readOwner: Options['readOwner'],
): ConsoleUser[] {
  // A name with dots is either one claim, such as a URL, or a path into one, such as realm_access.roles.
  const claim = (name: string): unknown =>
    lookUp(claims, name) ??
    name.split('.').reduce<unknown>((within, key) => lookUp((within ?? {}) as Record<string, unknown>, key), claims);
  const groups = roles ? [claim(roles.claim)].flat() : [];
  const staff = (['admin', 'regulator'] as const)
    .filter((role) => roles?.[role]?.some((group) => groups.includes(group)))
    .map((role) => ({ role, subject: String(claims['sub']), scopes: [] }));
  const unverified = ownerClaim === 'email' && claims['email_verified'] !== true;
  const id = ownerClaim === undefined || unverified ? undefined : claim(ownerClaim);
  const isOwner = readOwner && (typeof id === 'string' || Number.isSafeInteger(id));
  return [...staff, ...(isOwner ? [{ role: 'owner' as const, subject: readOwner(String(id)), scopes: [] }] : [])];
}
