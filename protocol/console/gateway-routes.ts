import {
  choice,
  closed,
  described,
  extensible,
  FLAG,
  listOf,
  nullable,
  optional,
  type Static,
  TEXT,
  TIME,
} from '../input/schema.js';
import { Archived, Figures } from './oversight.js';
import { Viewpoint } from './policy-routes.js';
import { COUNT, Fault, NOTHING, OFFSET, type Route, SEARCH, TEXTS, UploadedFile, WORDS } from './route.js';
import { NOTES } from './summary.js';

const Owner = optional({
  type: 'string',
  minLength: 1,
  maxLength: 256,
  description: "The owner's id. An owner may leave it out, and can name no other.",
});
const Limits = { countries: nullable(TEXTS), until: nullable(TIME), coarse: FLAG };
const Answer = { type: TEXT, dataId: TEXT, yes: FLAG, ...Limits };

const Choice = extensible({
  ...Answer,
  asked: described(FLAG, 'Whether any decision is on record.'),
  purpose: nullable(TEXT),
  dataName: nullable(TEXT),
  fields: TEXTS,
  needsConsent: FLAG,
  coarsely: described(
    listOf(extensible({ field: TEXT, step: nullable(TEXT) })),
    'What "only coarsely" changes. A field without a step is left out. Empty where it is not offered.',
  ),
  destinations: described(
    listOf(
      extensible({
        label: TEXT,
        countries: TEXTS,
        notes: listOf(choice(NOTES)),
        conditional: described(FLAG, 'Whether it depends on the request.'),
        direct: described(FLAG, 'False where it goes only by delegation, to groups or with a proof.'),
        withoutConsent: described(FLAG, 'Whether some caller there can get it whatever the owner says.'),
      }),
    ),
    'Where the tables, rules and XACML let it go.',
  ),
});
export type ConsentChoice = Static<typeof Choice>;

const ConsentRecord = extensible({
  id: TEXT,
  at: TIME,
  type: TEXT,
  dataId: TEXT,
  state: choice(['given', 'refused', 'withdrawn', 'revoked', 'expired']),
  ...Limits,
  notice: nullable(TEXT),
  language: nullable(TEXT),
  method: TEXT,
  receipt: described(TEXT, 'A signed Kantara v1.1 receipt.'),
});
const Recipients = listOf(
  extensible({
    application: TEXT,
    country: TEXT,
    type: TEXT,
    dataId: TEXT,
    emergency: optional(TEXT),
    how: described(
      choice(['received', 'cache', 'statistics']),
      '"cache": put in the cache unasked, from where it may have been received.',
    ),
    reported: optional(described(FLAG, "Received from the cache, on the platform's word.")),
    cacheHits: optional(COUNT),
    received: optional(
      described(
        extensible({ first: TIME, last: TIME }),
        'When rows were received. `first` and `last` also count prefetched pages.',
      ),
    ),
    aggregated: optional(FLAG),
    pages: COUNT,
    first: TIME,
    last: TIME,
  }),
);
const Party = extensible({ name: TEXT, country: TEXT, type: TEXT });
const NewOwner = optional(
  described(FLAG, "Needed for a No under a new id that differs from a known owner's only in spelling."),
);
const Circumstances = { notice: optional(WORDS), language: optional(WORDS), method: optional(WORDS) };

const reports = { roles: ['admin'], scope: 'reports' } as const;
const grants = { roles: ['admin'], scope: 'grants' } as const;
const consent = { roles: ['owner', 'admin'], scope: 'consent' } as const;
const devices = { roles: ['owner', 'admin'], scope: 'devices' } as const;
const rights = { roles: ['owner', 'admin'], scope: 'owners' } as const;

export const GATEWAY_ROUTES = {
  'GET /api/traffic': {
    ...reports,
    summary: 'Pages, rows and refusals: by the hour for one day, else by the day in UTC',
    input: closed({ days: { type: 'integer', minimum: 1, maximum: 366 } }),
    output: listOf(extensible({ at: TIME, tokens: COUNT, pages: COUNT, rows: COUNT, refusals: COUNT, ...Figures })),
  },
  'GET /api/health': {
    ...reports,
    summary: "The sources, each trusted CA's revocation list, and the gateway's own certificate",
    input: NOTHING,
    output: extensible({
      sources: listOf(
        extensible({ name: TEXT, file: TEXT, rows: nullable(COUNT), loadedAt: nullable(TIME), fault: nullable(TEXT) }),
      ),
      authorities: listOf(extensible({ country: TEXT, listSignedAt: nullable(TIME), fault: nullable(TEXT) })),
      certificateExpiresAt: TIME,
      hold: nullable(TEXT),
    }),
  },
  'GET /api/log/export': {
    roles: ['regulator', 'admin'],
    scope: 'reports',
    summary: 'The whole log, for `sekisho audit verify`',
    input: NOTHING,
    output: 'application/jsonl',
  },
  'POST /api/policy/sample': {
    roles: ['admin'],
    summary:
      'The first rows that an application would get under the rules in force. It is logged as a disclosure to the admin',
    input: closed(Viewpoint),
    output: extensible({ fields: TEXTS, rows: listOf(listOf({})), more: FLAG }),
  },
  'GET /api/grants': {
    ...grants,
    summary: 'Live grants, the newest first, with an item for each data ID',
    input: closed({ search: SEARCH, offset: OFFSET }),
    output: extensible({
      items: listOf(
        extensible({
          grant: TEXT,
          application: TEXT,
          country: TEXT,
          type: TEXT,
          dataId: TEXT,
          issuedAt: TIME,
          expiresAt: TIME,
          privacy: FLAG,
        }),
      ),
      next: nullable(COUNT),
    }),
  },
  'GET /api/delegations': {
    ...grants,
    summary: 'Live delegations, the newest first. `parent` is the one from which each was passed on',
    input: NOTHING,
    output: listOf(
      extensible({
        id: TEXT,
        parent: nullable(TEXT),
        dataId: TEXT,
        from: Party,
        to: Party,
        fields: nullable(TEXTS),
        where: TEXTS,
        conditional: FLAG,
        expiresAt: TIME,
      }),
    ),
  },
  'POST /api/grants/revoke': {
    ...grants,
    summary: 'Revoke a grant or a delegation, and all that was delegated from it',
    input: closed({ grant: WORDS }),
    output: NOTHING,
  },
  'GET /api/owners': {
    roles: ['admin'],
    scope: 'consent',
    summary: 'Owners with a decision on record, in order of id. `search` is the start of an id',
    input: closed({ search: SEARCH, after: optional({ type: 'string', maxLength: 256 }) }),
    output: extensible({
      items: listOf(extensible({ owner: TEXT, answers: listOf(extensible(Answer)) })),
      next: nullable(TEXT),
      types: TEXTS,
    }),
  },
  'POST /api/consent/import': {
    roles: ['admin'],
    scope: 'consent',
    summary: 'Apply a consent list, all or nothing; with `dryRun`, only say what would change',
    upload: true,
    input: closed({ ...UploadedFile, type: WORDS, dryRun: FLAG, newOwners: NewOwner, ...Circumstances }),
    output: extensible({
      errors: listOf(Fault),
      warnings: TEXTS,
      owners: COUNT,
      effects: listOf(extensible({ type: TEXT, dataId: TEXT, gained: COUNT, lost: COUNT, ownNoKept: COUNT })),
    }),
  },
  'GET /api/owner/consent': {
    ...consent,
    summary: 'What an owner can decide, and what the gateway would enforce now',
    input: closed({ owner: Owner, language: optional(WORDS) }),
    output: extensible({
      controller: nullable(extensible({ name: TEXT, email: TEXT })),
      notice: nullable(extensible({ version: TEXT, url: TEXT })),
      erased: FLAG,
      choices: listOf(Choice),
    }),
  },
  'POST /api/owner/consent': {
    ...consent,
    summary: "Record an owner's own decision. It holds at the gateway once this is answered",
    input: closed({
      owner: Owner,
      type: WORDS,
      dataId: WORDS,
      yes: FLAG,
      countries: optional(listOf(WORDS, 300)),
      until: optional(TIME),
      coarse: optional(FLAG),
      newOwner: NewOwner,
      newType: optional(described(FLAG, 'Needed for a new type that is spelt nearly like a known one.')),
      ...Circumstances,
    }),
    output: extensible({ ...ConsentRecord.properties, warnings: TEXTS }),
  },
  'GET /api/owner/receipts': {
    ...consent,
    summary: "An owner's decisions with their receipts, the newest first",
    input: closed({ owner: Owner, offset: OFFSET }),
    output: extensible({ items: listOf(ConsentRecord), next: nullable(COUNT) }),
  },
  'GET /api/owner/recipients': {
    ...rights,
    summary: "Who has received an owner's data, the latest first",
    input: closed({ owner: Owner, offset: OFFSET }),
    output: extensible({
      items: Recipients,
      next: nullable(COUNT),
      incomplete: described(FLAG, 'Whether part of the log was lost in a restore, or altered.'),
      archived: Archived,
    }),
  },
  'GET /api/owner/devices': {
    ...devices,
    summary: "An owner's devices, the newest first, and the types that the caller may add",
    input: closed({ owner: Owner }),
    output: extensible({
      items: listOf(
        extensible({
          id: TEXT,
          type: TEXT,
          label: TEXT,
          addedAt: TIME,
          state: choice(['invited', 'lapsed', 'enrolled', 'revoked']),
        }),
      ),
      types: listOf(extensible({ type: TEXT, dataIds: TEXTS })),
    }),
  },
  'POST /api/owner/devices': {
    ...devices,
    summary: 'Add a device. The answer has the code with which it enrols',
    input: closed({ owner: Owner, type: WORDS, label: optional(WORDS) }),
    output: extensible({ id: TEXT, code: TEXT, until: TIME }),
  },
  'POST /api/owner/devices/revoke': {
    ...devices,
    summary: 'End a device for good',
    input: closed({ owner: Owner, id: WORDS }),
    output: NOTHING,
  },
  'POST /api/owner/export': {
    ...rights,
    summary: 'All that the gateway holds on an owner',
    input: closed({ owner: Owner }),
    output: 'application/json',
  },
  'POST /api/owner/erase': {
    ...rights,
    summary: 'Erase an owner for good. `confirm` must repeat the id',
    input: closed({ owner: Owner, confirm: WORDS }),
    output: Recipients,
  },
} as const satisfies Record<string, Route>;
