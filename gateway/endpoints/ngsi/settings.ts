import { closed, listOf, mapOf, TEXT } from '../../../protocol/input/schema.js';
import { COUNTRY, IDENTIFIER, PARTY_NAME } from '../../../protocol/names.js';
import { LOOPBACK, WEB_SETTINGS, type WebSettings } from '../../../runtime/https/web-listener.js';

export interface OauthSettings {
  /** An introspection endpoint (RFC 7662), or with `keyrock` a Keyrock's address. */
  url: string;
  keyrock?: boolean;
  /** How the gateway itself signs in to introspect. The file is relative to the home. */
  clientId?: string;
  clientSecretFile?: string;
  /** The member of the provider's answer that lists a token's roles. */
  rolesClaim?: string;
  /** The application behind each client id. A token of any other client is refused. */
  clients: Record<string, { application: string; type: string; country: string }>;
}

export interface NgsiSettings extends WebSettings {
  /** A further header in which clients send their key. */
  keyHeader?: string;
  /** The web pages that may call from a browser. */
  origins?: string[];
  oauth?: OauthSettings;
  /** The id by which XACML policies from a Keyrock know this endpoint. */
  applicationId?: string;
  /** Whether the endpoint also decides requests for another enforcement point, as an AuthzForce would. */
  decisions?: boolean;
  /** The addresses at or under which each application may have its notifications. */
  callbacks?: { application: string; country: string; url: string }[];
  /** Where the broker reaches this endpoint, if not at `url`. */
  notifyUrl?: string;
}

const SERVICE_URL = {
  type: 'string',
  pattern: `^(?:https://[^/?#@\\s]+|${LOOPBACK})(?:/[^?#\\s]*)?$`,
  description: 'an https:// address',
};

export const NGSI_SCHEMA = closed(WEB_SETTINGS.required, {
  ...WEB_SETTINGS.optional,
  keyHeader: { type: 'string', pattern: '^[\\w-]+$', description: "a header's name" },
  origins: listOf(TEXT),
  applicationId: TEXT,
  callbacks: listOf(closed({ application: PARTY_NAME, country: COUNTRY, url: SERVICE_URL })),
  notifyUrl: SERVICE_URL,
  decisions: { type: 'boolean' },
  oauth: closed(
    {
      url: SERVICE_URL,
      clients: mapOf(TEXT, closed({ application: PARTY_NAME, type: IDENTIFIER, country: COUNTRY })),
    },
    { keyrock: { type: 'boolean' }, clientId: TEXT, clientSecretFile: TEXT, rolesClaim: TEXT },
  ),
});
