import { type Static, Type } from '@sinclair/typebox';
import { Viewpoint } from './policy-routes.js';
import {
  choice,
  Count,
  Fault,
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
  UploadedFile,
  Words,
} from './route.js';

const Owner = Type.Optional(
  Type.String({
    minLength: 1,
    maxLength: 256,
    description: "The owner's id. An owner may leave it out, and can name no other.",
  }),
);
const Limits = { countries: nullable(Texts), until: nullable(Time), coarse: Flag };
const Answer = { type: Text, dataId: Text, yes: Flag, ...Limits };

const Choice = Type.Object({
  ...Answer,
  asked: Type.Boolean({ description: 'Whether any decision is on record.' }),
  purpose: nullable(Text),
  dataName: nullable(Text),
  fields: Texts,
  needsConsent: Flag,
  coarsely: Type.Array(Type.Object({ field: Text, step: nullable(Text) }), {
    description: 'What "only coarsely" changes. A field without a step is left out. Empty where it is not offered.',
  }),
  destinations: Type.Array(Type.Object({ label: Text, countries: Texts }), {
    description: 'Where the tables let it go.',
  }),
});
export type ConsentChoice = Static<typeof Choice>;

const ConsentRecord = Type.Object({
  id: Text,
  at: Time,
  type: Text,
  dataId: Text,
  state: choice(['given', 'refused', 'withdrawn', 'revoked', 'expired']),
  ...Limits,
  notice: nullable(Text),
  language: nullable(Text),
  method: Text,
  receipt: Type.String({ description: 'A signed Kantara v1.1 receipt.' }),
});
const Recipients = Type.Array(
  Type.Object({
    application: Text,
    country: Text,
    type: Text,
    dataId: Text,
    emergency: Type.Optional(Text),
    aggregated: Type.Optional(Flag),
    pages: Count,
    first: Time,
    last: Time,
  }),
);
const Party = Type.Object({ name: Text, country: Text, type: Text });
const Circumstances = { notice: Type.Optional(Words), language: Type.Optional(Words), method: Type.Optional(Words) };

const reports = { roles: ['admin'], scope: 'reports' } as const;
const grants = { roles: ['admin'], scope: 'grants' } as const;
const consent = { roles: ['owner', 'admin'], scope: 'consent' } as const;
const devices = { roles: ['owner', 'admin'], scope: 'devices' } as const;
const rights = { roles: ['owner', 'admin'], scope: 'owners' } as const;

export const GATEWAY_ROUTES = {
  'GET /api/traffic': {
    ...reports,
    summary: 'Pages, rows and refusals: by the hour for one day, else by the day in UTC',
    input: takes({ days: Type.Integer({ minimum: 1, maximum: 366 }) }),
    output: Type.Array(Type.Object({ at: Time, tokens: Count, pages: Count, rows: Count, refusals: Count })),
  },
  'GET /api/health': {
    ...reports,
    summary: "The sources, each trusted CA's revocation list, and the gateway's own certificate",
    input: Nothing,
    output: Type.Object({
      sources: Type.Array(
        Type.Object({ name: Text, file: Text, rows: nullable(Count), loadedAt: nullable(Time), fault: nullable(Text) }),
      ),
      authorities: Type.Array(Type.Object({ country: Text, listSignedAt: nullable(Time), fault: nullable(Text) })),
      certificateExpiresAt: Time,
      hold: nullable(Text),
    }),
  },
  'GET /api/log/export': {
    roles: ['regulator', 'admin'],
    scope: 'reports',
    summary: 'The whole log, for `sekisho audit verify`',
    input: Nothing,
    output: 'application/jsonl',
  },
  'POST /api/policy/sample': {
    roles: ['admin'],
    summary:
      'The first rows that an application would get under the rules in force. It is logged as a disclosure to the admin',
    input: takes(Viewpoint),
    output: Type.Object({ fields: Texts, rows: Type.Array(Type.Array(Type.Unknown())), more: Flag }),
  },
  'GET /api/grants': {
    ...grants,
    summary: 'Live grants, the newest first, with an item for each data ID',
    input: takes({ search: Search, offset: Offset }),
    output: Type.Object({
      items: Type.Array(
        Type.Object({
          grant: Text,
          application: Text,
          country: Text,
          type: Text,
          dataId: Text,
          issuedAt: Time,
          expiresAt: Time,
          privacy: Flag,
        }),
      ),
      next: nullable(Count),
    }),
  },
  'GET /api/delegations': {
    ...grants,
    summary: 'Live delegations, the newest first. `parent` is the one from which each was passed on',
    input: Nothing,
    output: Type.Array(
      Type.Object({
        id: Text,
        parent: nullable(Text),
        dataId: Text,
        from: Party,
        to: Party,
        fields: nullable(Texts),
        where: Texts,
        conditional: Flag,
        expiresAt: Time,
      }),
    ),
  },
  'POST /api/grants/revoke': {
    ...grants,
    summary: 'Revoke a grant or a delegation, and all that was delegated from it',
    input: takes({ grant: Words }),
    output: Nothing,
  },
  'GET /api/owners': {
    roles: ['admin'],
    scope: 'consent',
    summary: 'Owners with a decision on record, in order of id. `search` is the start of an id',
    input: takes({ search: Search, after: Type.Optional(Type.String({ maxLength: 256 })) }),
    output: Type.Object({
      items: Type.Array(Type.Object({ owner: Text, answers: Type.Array(Type.Object(Answer)) })),
      next: nullable(Text),
      types: Texts,
    }),
  },
  'POST /api/consent/import': {
    roles: ['admin'],
    scope: 'consent',
    summary: 'Apply a consent list, all or nothing; with `dryRun`, only say what would change',
    upload: true,
    input: takes({ ...UploadedFile, type: Words, dryRun: Flag, ...Circumstances }),
    output: Type.Object({
      errors: Type.Array(Fault),
      warnings: Texts,
      owners: Count,
      effects: Type.Array(Type.Object({ type: Text, dataId: Text, gained: Count, lost: Count, ownNoKept: Count })),
    }),
  },
  'GET /api/owner/consent': {
    ...consent,
    summary: 'What an owner can decide, and what the gateway would enforce now',
    input: takes({ owner: Owner, language: Type.Optional(Words) }),
    output: Type.Object({
      controller: nullable(Type.Object({ name: Text, email: Text })),
      notice: nullable(Type.Object({ version: Text, url: Text })),
      erased: Flag,
      choices: Type.Array(Choice),
    }),
  },
  'POST /api/owner/consent': {
    ...consent,
    summary: "Record an owner's own decision. It holds at the gateway once this is answered",
    input: takes({
      owner: Owner,
      type: Words,
      dataId: Words,
      yes: Flag,
      countries: Type.Optional(Type.Array(Words, { maxItems: 300 })),
      until: Type.Optional(Time),
      coarse: Type.Optional(Flag),
      newType: Type.Optional(
        Type.Boolean({ description: 'Needed for a new type that is spelt nearly like a known one.' }),
      ),
      ...Circumstances,
    }),
    output: Type.Object({ ...ConsentRecord.properties, warnings: Texts }),
  },
  'GET /api/owner/receipts': {
    ...consent,
    summary: "An owner's decisions with their receipts, the newest first",
    input: takes({ owner: Owner, offset: Offset }),
    output: Type.Object({ items: Type.Array(ConsentRecord), next: nullable(Count) }),
  },
  'GET /api/owner/recipients': {
    ...rights,
    summary: "Who has received an owner's data, the latest first",
    input: takes({ owner: Owner, offset: Offset }),
    output: Type.Object({
      items: Recipients,
      next: nullable(Count),
      incomplete: Type.Boolean({ description: 'Whether a restore has lost part of the log.' }),
    }),
  },
  'GET /api/owner/devices': {
    ...devices,
    summary: "An owner's devices, the newest first, and the types that the caller may add",
    input: takes({ owner: Owner }),
    output: Type.Object({
      items: Type.Array(
        Type.Object({
          id: Text,
          type: Text,
          label: Text,
          addedAt: Time,
          state: choice(['invited', 'lapsed', 'enrolled', 'revoked']),
        }),
      ),
      types: Type.Array(Type.Object({ type: Text, dataIds: Texts })),
    }),
  },
  'POST /api/owner/devices': {
    ...devices,
    summary: 'Add a device. The answer has the code with which it enrols',
    input: takes({ owner: Owner, type: Words, label: Type.Optional(Words) }),
    output: Type.Object({ id: Text, code: Text, until: Time }),
  },
  'POST /api/owner/devices/revoke': {
    ...devices,
    summary: 'End a device for good',
    input: takes({ owner: Owner, id: Words }),
    output: Nothing,
  },
  'POST /api/owner/export': {
    ...rights,
    summary: 'All that the gateway holds on an owner',
    input: takes({ owner: Owner }),
    output: 'application/json',
  },
  'POST /api/owner/erase': {
    ...rights,
    summary: 'Erase an owner for good. `confirm` must repeat the id',
    input: takes({ owner: Owner, confirm: Words }),
    output: Recipients,
  },
} as const satisfies Record<string, Route>;
