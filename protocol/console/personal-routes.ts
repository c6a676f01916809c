import {
  choice,
  closed,
  extensible,
  FLAG,
  listOf,
  nullable,
  optional,
  type Static,
  TEXT,
  TIME,
  typed,
} from '../input/schema.js';
import { type When, WHEN } from '../messages/rules.js';
import { COUNTRY, IDENTIFIER, PARTY_NAME } from '../names.js';
import { COUNT, NOTHING, type Route, TEXTS, WORDS } from './route.js';

const Name = { type: 'string', minLength: 1, maxLength: 64 } as const;
const Anything = typed<Record<string, unknown>>({ type: 'object' });

/** Who may have one attribute: applications of a type, or one of them, in some context. */
const Share = closed({
  type: IDENTIFIER,
  vendor: optional(closed({ name: PARTY_NAME, country: COUNTRY })),
  when: optional(typed<When>(WHEN)),
});
export type Share = Static<typeof Share>;

const Shares = listOf(Share, 30);
const Vendor = extensible({ name: TEXT, country: TEXT, type: TEXT });
const own = { roles: ['owner'] } as const;

/** Only the owner reaches these. */
export const PERSONAL_ROUTES = {
  'GET /api/owner/attributes': {
    ...own,
    summary: "The owner's own attributes, who may have each, and what vendors propose",
    input: closed({ language: optional(WORDS) }),
    output: extensible({
      attributes: listOf(
        extensible({ dataId: TEXT, name: TEXT, label: TEXT, type: TEXT, value: TEXT, shares: Shares }),
      ),
      proposals: listOf(extensible({ dataId: TEXT, id: TEXT, name: TEXT, value: TEXT, vendor: Vendor, at: TIME })),
      types: listOf(extensible({ dataId: TEXT, type: TEXT, purpose: nullable(TEXT), yes: FLAG, countries: TEXTS })),
      vendors: listOf(Vendor),
      locations: TEXTS,
    }),
  },
  'POST /api/owner/attributes': {
    ...own,
    summary: 'Set one attribute, or who may have it. An empty value deletes it. It holds once this is answered',
    input: closed({
      dataId: Name,
      name: Name,
      value: optional({ type: 'string', maxLength: 1000 }),
      shares: optional(Shares),
      language: optional(WORDS),
    }),
    output: NOTHING,
  },
  'POST /api/owner/proposals': {
    ...own,
    summary: "Accept or decline a vendor's proposal",
    input: closed({ dataId: Name, id: Name, accept: FLAG }),
    output: NOTHING,
  },
  'POST /api/owner/code': {
    ...own,
    summary: 'A code to show at a counter, which works once',
    input: NOTHING,
    output: extensible({ code: TEXT, seconds: COUNT }),
  },
  'GET /api/owner/keys': {
    ...own,
    summary: "The owner's cards and passkeys",
    input: NOTHING,
    output: listOf(extensible({ id: TEXT, kind: choice(['card', 'passkey']), addedAt: TIME })),
  },
  'POST /api/owner/keys/revoke': {
    ...own,
    summary: 'End a card or a passkey',
    input: closed({ id: { type: 'string', maxLength: 1400 } }),
    output: NOTHING,
  },
  'POST /api/owner/passkeys/options': {
    ...own,
    summary: "WebAuthn's options for a new passkey",
    input: NOTHING,
    output: Anything,
  },
  'POST /api/owner/passkeys': {
    ...own,
    summary: 'Keep the passkey that the browser has made',
    input: closed({ response: Anything }),
    output: NOTHING,
  },
} as const satisfies Record<string, Route>;
