import { join } from 'node:path';
import { stringify } from 'yaml';
import type { PartyConfig } from '../home/config.js';
import { HOME_FILES, writePrivateFile } from '../home/files.js';
import { ADDRESSES_SCHEMA } from '../protocol/certificates/profile.js';
import type { Schema } from '../protocol/input/schema.js';
import { HTTPS_URL } from '../protocol/names.js';
import { POSTGRES_FORM } from './database/url/split.js';
import { type Listen, LISTEN_SCHEMA } from './listen-address.js';
import type { ServiceOptions } from './service.js';

/** What the configuration of every server says. */
export interface ServerConfig {
  /** Where others reach it. Its certificate names this host. */
  url: string;
  /** Where it listens, if not at the URL's own host and port. */
  listen?: Listen;
  /** Where it serves health, readiness and metrics. */
  monitoring?: Listen;
  /** A postgres:// URL. */
  database?: string;
}

/** The same for a server that a CA certifies, and whose callers present certificates. */
export interface MemberConfig extends ServerConfig {
  /** The URL of its country's CA. */
  ca: string;
  /** Where it calls others from. None means anywhere. */
  addresses: string[];
  /** The only addresses from which X-Forwarded-For and X-Client-Cert are believed. */
  proxies: string[];
  /** How long a CA's last revocation list is relied on, once no newer one can be had. */
  revocationGrace: string;
  /** Requests a second from one application, at each replica. */
  rateLimit: number;
  /** Requests that one replica works on at once. Further ones are turned away, not queued. */
  maxInHand: number;
}

const DATABASE_URL = { type: 'string', pattern: `^(?:${POSTGRES_FORM})`, description: 'a postgres:// URL' };

export const SERVER_SETTINGS = {
  required: { url: HTTPS_URL },
  optional: { listen: LISTEN_SCHEMA, monitoring: LISTEN_SCHEMA, database: DATABASE_URL },
};

export const MEMBER_SETTINGS = {
  required: { ...SERVER_SETTINGS.required, ca: HTTPS_URL },
  optional: {
    ...SERVER_SETTINGS.optional,
    addresses: { ...ADDRESSES_SCHEMA, default: [] },
    proxies: { ...ADDRESSES_SCHEMA, default: [] },
    rateLimit: { type: 'number', minimum: 1, default: 1000 },
    maxInHand: { type: 'integer', minimum: 2, default: 512 },
    revocationGrace: {
      type: 'string',
      pattern: '^(?:(?:[3-9]\\d|[1-9]\\d{2,3})s|[1-9]\\d{0,2}min|(?:[1-9]|1\\d|2[0-4])h)$',
      description: 'from 30s to 24h, written like 90s, 10min or 2h',
      default: '10min',
    },
  },
};

export function graceMsOf({ revocationGrace }: MemberConfig): number {
  const unit = revocationGrace.endsWith('h') ? 3_600_000 : revocationGrace.endsWith('min') ? 60_000 : 1000;
  return parseInt(revocationGrace) * unit;
}

export function hostOf(url: string): string {
  return new URL(url).hostname.replace(/^\[|\]$/g, '');
}

export function listenOf({ url, listen }: ServerConfig): Listen {
  return listen ?? { host: hostOf(url), port: Number(new URL(url).port || (url.startsWith('https') ? 443 : 80)) };
}

/** Checks a configuration, and writes it. Defaults are left out, so that an operator can add them below. */
export function writeConfig<T extends PartyConfig>(home: string, schema: Schema<T>, settings: object): void {
  schema.check(JSON.parse(JSON.stringify(settings)), 'input-invalid');
  writePrivateFile(join(home, HOME_FILES.config), stringify(settings, { lineWidth: 0, aliasDuplicateObjects: false }));
}

/** Replicas on one machine share a home, and differ only in where they listen. */
export function applyAddresses(
  config: ServerConfig & { console?: { listen?: Listen }; ngsi?: { listen?: Listen }; coap?: { listen?: Listen } },
  { addresses = {} }: ServiceOptions,
): void {
  config.listen = addresses.listen ?? config.listen;
  config.monitoring = addresses.monitoring ?? config.monitoring;
  if (config.console) config.console.listen = addresses.console ?? config.console.listen;
  if (config.coap) config.coap.listen = addresses.coap ?? config.coap.listen;
  if (config.ngsi) config.ngsi.listen = addresses.ngsi ?? config.ngsi.listen;
}
