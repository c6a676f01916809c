import { closed, listOf, TEXT } from '../../protocol/input/schema.js';
import { LOOPBACK, WEB_SETTINGS, type WebSettings } from '../https/web-listener.js';

export interface OidcSettings {
  issuer: string;
  clientId: string;
  /** Relative to the home. Without it, the client is a public one. */
  clientSecretFile?: string;
  scope: string;
  /** The claim that holds a person's groups, and the groups that give each role. */
  roles?: { claim: string; admin?: string[]; regulator?: string[] };
  /** The claim that holds an owner's id. */
  ownerClaim?: string;
}

export interface ConsoleSettings extends WebSettings {
  oidc?: OidcSettings;
}

export const CONSOLE_SCHEMA = closed(WEB_SETTINGS.required, {
  ...WEB_SETTINGS.optional,
  oidc: closed(
    {
      issuer: {
        type: 'string',
        pattern: `^(?:https://\\S+|${LOOPBACK}(?:/\\S*)?)$`,
        description: 'an https:// address',
      },
      clientId: TEXT,
    },
    {
      clientSecretFile: TEXT,
      scope: { ...TEXT, default: 'openid' },
      roles: closed({ claim: TEXT }, { admin: listOf(TEXT), regulator: listOf(TEXT) }),
      ownerClaim: TEXT,
    },
  ),
});
