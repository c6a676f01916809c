import { type Static, Type } from '@sinclair/typebox';
import { type When, WHEN } from '../messages/rules.js';
import { COUNTRY, IDENTIFIER, PARTY_NAME } from '../names.js';
import { choice, Count, Flag, Nothing, nullable, type Route, takes, Text, Texts, Time, Words } from './route.js';

const Name = Type.String({ minLength: 1, maxLength: 64 });
const Anything = Type.Unsafe<Record<string, unknown>>({ type: 'object' });

/** Who may have one attribute: applications of a type, or one of them, in some context. */
const Share = takes({
  type: Type.Unsafe<string>(IDENTIFIER),
  vendor: Type.Optional(takes({ name: Type.Unsafe<string>(PARTY_NAME), country: Type.Unsafe<string>(COUNTRY) })),
  when: Type.Optional(Type.Unsafe<When>(WHEN)),
});
export type Share = Static<typeof Share>;

const Shares = Type.Array(Share, { maxItems: 30 });
const Vendor = Type.Object({ name: Text, country: Text, type: Text });
const own = { roles: ['owner'] } as const;

/** Only the owner reaches these. */
export const PERSONAL_ROUTES = {
  'GET /api/owner/attributes': {
    ...own,
    summary: "The owner's own attributes, who may have each, and what vendors propose",
    input: takes({ language: Type.Optional(Words) }),
    output: Type.Object({
      attributes: Type.Array(
        Type.Object({ dataId: Text, name: Text, label: Text, type: Text, value: Text, shares: Shares }),
      ),
      proposals: Type.Array(Type.Object({ dataId: Text, id: Text, name: Text, value: Text, vendor: Vendor, at: Time })),
      types: Type.Array(
        Type.Object({ dataId: Text, type: Text, purpose: nullable(Text), yes: Flag, countries: Texts }),
      ),
      vendors: Type.Array(Vendor),
      locations: Texts,
    }),
  },
  'POST /api/owner/attributes': {
    ...own,
    summary: 'Set one attribute, or who may have it. An empty value deletes it. It holds once this is answered',
    input: takes({
      dataId: Name,
      name: Name,
      value: Type.Optional(Type.String({ maxLength: 1000 })),
      shares: Type.Optional(Shares),
      language: Type.Optional(Words),
    }),
    output: Nothing,
  },
  'POST /api/owner/proposals': {
    ...own,
    summary: "Accept or decline a vendor's proposal",
    input: takes({ dataId: Name, id: Name, accept: Flag }),
    output: Nothing,
  },
  'POST /api/owner/code': {
    ...own,
    summary: 'A code to show at a counter, which works once',
    input: Nothing,
    output: Type.Object({ code: Text, seconds: Count }),
  },
  'GET /api/owner/keys': {
    ...own,
    summary: "The owner's cards and passkeys",
    input: Nothing,
    output: Type.Array(Type.Object({ id: Text, kind: choice(['card', 'passkey']), addedAt: Time })),
  },
  'POST /api/owner/keys/revoke': {
    ...own,
    summary: 'End a card or a passkey',
    input: takes({ id: Type.String({ maxLength: 1400 }) }),
    output: Nothing,
  },
  'POST /api/owner/passkeys/options': {
    ...own,
    summary: "WebAuthn's options for a new passkey",
    input: Nothing,
    output: Anything,
  },
  'POST /api/owner/passkeys': {
    ...own,
    summary: 'Keep the passkey that the browser has made',
    input: takes({ response: Anything }),
    output: Nothing,
  },
} as const satisfies Record<string, Route>;
