import { TIME } from '../input/schema.js';
import { COUNTRY, PARTY_NAME } from '../names.js';

export const RANDOM_ID = {
  type: 'string',
  pattern: '^[A-Za-z0-9_-]{22,64}$',
  description: '22 to 64 letters, digits, "-" or "_"',
} as const;

/** What every request that an application or a device signs for a gateway begins with. */
export interface Addressed {
  gateway: string;
  country: string;
  timestamp: string;
  nonce: string;
}

export const DIGEST = { type: 'string', pattern: '^[0-9a-f]{64}$', description: 'SHA-256 in lower-case hex' } as const;

export const KEY = { type: 'string', pattern: '^[A-Za-z0-9_-]{43}$', description: '32 bytes in base64url' } as const;

export const ADDRESSED = { gateway: PARTY_NAME, country: COUNTRY, timestamp: TIME, nonce: RANDOM_ID };
