import { closed, listOf, TEXT } from '../../protocol/input/schema.js';
import { type Listen, LISTEN_SCHEMA } from '../https/server.js';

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

export interface ConsoleSettings {
  url: string;
  listen?: Listen;
  /** A certificate that browsers trust, in place of the party's own. Paths are relative to the home. */
  tls?: { key: string; certificate: string };
  oidc?: OidcSettings;
}

const LOOPBACK = 'http://(?:127\\.0\\.0\\.1|localhost|\\[::1\\])(?::\\d+)?';

export const CONSOLE_SCHEMA = closed(
  {
    url: {
      type: 'string',
      pattern: `^(?:https://[^/?#@\\s]+|${LOOPBACK})/?$`,
      description: 'an address of the form https://host:port',
    },
  },
  {
    listen: LISTEN_SCHEMA,
    tls: closed({ key: TEXT, certificate: TEXT }),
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
  },
);
