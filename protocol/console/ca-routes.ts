import { Type } from '@sinclair/typebox';
import { REVOCATION_REASONS, type RevocationReason } from '../certificates/crl.js';
import {
  choice,
  Count,
  Flag,
  Nothing,
  nullable,
  Offset,
  type Route,
  Search,
  takes,
  Text,
  Texts,
  Time,
  Words,
} from './route.js';

const access = { roles: ['admin'], scope: 'certificates' } as const;
const Listing = takes({ search: Search, offset: Offset });

export const CA_ROUTES = {
  'GET /api/requests': {
    ...access,
    summary: 'The certificate requests that await a decision, with what approving each would certify',
    input: Listing,
    output: Type.Object({
      items: Type.Array(
        Type.Object({
          id: Text,
          name: Text,
          role: Text,
          type: nullable(Text),
          addresses: Texts,
          hosts: Texts,
          keyFingerprint: Text,
          receivedAt: Time,
          allowed: Type.Unsafe<Record<string, string[]>>({ type: 'object', additionalProperties: Texts }),
          leftOut: Texts,
          replaces: Type.Boolean({ description: 'Whether another key holds a live certificate of this name.' }),
        }),
      ),
      next: nullable(Count),
    }),
  },
  'POST /api/requests/approve': {
    ...access,
    summary: 'Approve a request',
    input: takes({ id: Words, replace: Type.Optional(Flag) }),
    output: Nothing,
  },
  'POST /api/requests/reject': {
    ...access,
    summary: 'Reject a request',
    input: takes({ id: Words, reason: Words }),
    output: Nothing,
  },
  'GET /api/certificates': {
    ...access,
    summary: "Each party's last certificate",
    input: Listing,
    output: Type.Object({
      items: Type.Array(
        Type.Object({ name: Text, role: Text, serial: Text, expiresAt: Time, revokedAt: nullable(Time) }),
      ),
      next: nullable(Count),
    }),
  },
  'POST /api/certificates/revoke': {
    ...access,
    summary: "Revoke all of a party's certificates, for good",
    input: takes({ name: Words, role: Words, reason: choice(Object.keys(REVOCATION_REASONS) as RevocationReason[]) }),
    output: Nothing,
  },
} as const satisfies Record<string, Route>;
