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
  type Static,
  TEXT,
  TIME,
  typed,
} from '../input/schema.js';
import { COUNT, NOTHING, OFFSET, REASON, type Route, SEARCH, TEXTS, WORDS } from './route.js';

const access = { roles: ['admin'], scope: 'certificates' } as const;
const Listing = closed({ search: SEARCH, offset: OFFSET });

const Decision = {
  at: TIME,
  by: TEXT,
  action: TEXT,
  subject: TEXT,
  reason: nullable(TEXT),
  details: typed<Record<string, unknown>>({ type: 'object' }),
};
export const CA_LOG_ENTRY = extensible({ index: COUNT, ...Decision });
export type CaLogEntry = Static<typeof CA_LOG_ENTRY>;

const ChainFault = described(choice(['changed', 'gap']), '`gap`: entries are missing before this one.');
/** An entry that can no longer be read has only the first three members. */
const CaLogItem = extensible({ index: COUNT, hash: TEXT, fault: nullable(ChainFault) }, Decision);
export type CaLogItem = Static<typeof CaLogItem>;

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
    input: closed({ id: WORDS, replace: optional(FLAG), reason: REASON }),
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
    input: closed({
      name: WORDS,
      role: WORDS,
      reason: choice(Object.keys(REVOCATION_REASONS) as RevocationReason[]),
      note: REASON,
    }),
    output: NOTHING,
  },
  'GET /api/ca/log': {
    roles: ['regulator', 'admin'],
    scope: 'reports',
    summary: "Search the CA's own log, the newest first, and check its whole chain of hashes",
    input: closed({ search: SEARCH, before: optional(COUNT) }),
    output: extensible({
      items: listOf(CaLogItem),
      next: nullable(COUNT),
      entries: COUNT,
      head: described(nullable(TEXT), "The last entry's hash."),
      firstFault: nullable(extensible({ index: COUNT, fault: ChainFault })),
      checkedAt: TIME,
    }),
  },
} as const satisfies Record<string, Route>;
