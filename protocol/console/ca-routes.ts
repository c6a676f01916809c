import { REVOCATION_REASONS, type RevocationReason } from '../certificates/crl.js';
import {
  choice,
  closed,
  described,
  extensible,
  FLAG,
  listOf,
  mapOf,
  nullable,
  optional,
  TEXT,
  TIME,
} from '../input/schema.js';
import { COUNT, NOTHING, OFFSET, type Route, SEARCH, TEXTS, WORDS } from './route.js';

const access = { roles: ['admin'], scope: 'certificates' } as const;
const Listing = closed({ search: SEARCH, offset: OFFSET });

export const CA_ROUTES = {
  'GET /api/requests': {
    ...access,
    summary: 'The certificate requests that await a decision, with what approving each would certify',
    input: Listing,
    output: extensible({
      items: listOf(
        extensible({
          id: TEXT,
          name: TEXT,
          role: TEXT,
          type: nullable(TEXT),
          addresses: TEXTS,
          hosts: TEXTS,
          keyFingerprint: TEXT,
          receivedAt: TIME,
          allowed: mapOf(TEXT, TEXTS),
          leftOut: TEXTS,
          replaces: described(FLAG, 'Whether another key holds a live certificate of this name.'),
        }),
      ),
      next: nullable(COUNT),
    }),
  },
  'POST /api/requests/approve': {
    ...access,
    summary: 'Approve a request',
    input: closed({ id: WORDS, replace: optional(FLAG) }),
    output: NOTHING,
  },
  'POST /api/requests/reject': {
    ...access,
    summary: 'Reject a request',
    input: closed({ id: WORDS, reason: WORDS }),
    output: NOTHING,
  },
  'GET /api/certificates': {
    ...access,
    summary: "Each party's last certificate",
    input: Listing,
    output: extensible({
      items: listOf(extensible({ name: TEXT, role: TEXT, serial: TEXT, expiresAt: TIME, revokedAt: nullable(TIME) })),
      next: nullable(COUNT),
    }),
  },
  'POST /api/certificates/revoke': {
    ...access,
    summary: "Revoke all of a party's certificates, for good",
    input: closed({ name: WORDS, role: WORDS, reason: choice(Object.keys(REVOCATION_REASONS) as RevocationReason[]) }),
    output: NOTHING,
  },
} as const satisfies Record<string, Route>;
