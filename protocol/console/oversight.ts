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
import { MODEL, RULE_TABLE, type RuleTable, XACML_FILE, type XacmlFile } from '../messages/basic-policy.js';
import type { Countersignature } from '../messages/checkpoint.js';
import { type Rule, RULE } from '../messages/rules.js';
import type { Model } from '../model.js';
import { COUNT, SEARCH, TEXTS } from './route.js';

// What a gateway tells its regulator, in its own console or through its CA's. None of it is about one owner.

export const KINDS = [
  'token',
  'disclosure',
  'refusal',
  'consent',
  'consent-list',
  'delegation',
  'policy',
  'admin',
  'write',
  'emergency',
  'cache',
] as const;

/** In this header a CA lists the kinds that it can show. Release 1 sends none, and refuses a page that has a `cache` entry. */
export const KNOWN_KINDS = 'sekisho-kinds';

export const Archived = described(COUNT, 'How many entries have been moved to archive files.');
export const Between = { from: optional(TIME), to: optional(TIME) };
export const LogSearch = {
  ...Between,
  kind: optional(choice(KINDS)),
  search: SEARCH,
  before: optional(COUNT),
};

// A gateway of release 1 sends no rules, XACML or site.
const Layer = nullable(
  extensible(
    { version: COUNT, tables: listOf(typed<RuleTable>(RULE_TABLE)) },
    { rules: listOf(typed<Rule>(RULE)), xacml: listOf(typed<XacmlFile>(XACML_FILE)) },
  ),
);
const Source = extensible(
  {},
  { offered: FLAG, alwaysPrivacy: FLAG, neverCached: FLAG, ngsi: extensible({ tenant: TEXT, servicePath: TEXT }) },
);
/** What the gateway's configuration adds to a question, as it is now. */
const Site = extensible(
  { model: typed<Model>(MODEL), sources: mapOf(TEXT, Source) },
  {
    callers: listOf(extensible({ application: TEXT, country: TEXT }, { roles: TEXTS, trust: COUNT })),
    ngsi: typed<{ applicationId?: string } | false>({
      anyOf: [{ enum: [false] }, extensible({}, { applicationId: TEXT })],
    }),
  },
);
/** A gateway of release 1 tells none of these. */
export const Figures = {
  delivered: described(COUNT, 'Rows that reached an application, from the gateway or the cache.'),
  fromCache: described(COUNT, 'Of those, the rows that the platform says that it served from its cache.'),
  prefetched: described(COUNT, "Rows that were put in the platform's cache unasked, encrypted."),
  aggregated: described(COUNT, 'Rows behind statistics and counts.'),
  owners: described(COUNT, 'Distinct owners whose data reached an application, as rows or within figures.'),
  prefetchedOwners: described(COUNT, 'Distinct owners of the prefetched rows.'),
};
/** `pages` and `rows` count what was sealed, each once, whether it then reached an application never or often. */
export const Flow = extensible(
  { to: TEXT, dataId: TEXT, applications: COUNT, pages: COUNT, rows: COUNT },
  {
    ...Figures,
    cacheCountry: described(
      TEXT,
      "Where rows were prefetched or served from the cache: the country of the gateway's platform.",
    ),
  },
);

/** The gateway's own check of its stored entries: the last finished pass, or a fault as soon as it is found. */
export const LogCheck = extensible({ at: TIME, entries: COUNT }, { fault: extensible({ index: COUNT, reason: TEXT }) });

export const ArchivedEntries = described(
  extensible({ entries: COUNT, from: TIME, to: TIME, firstFile: TEXT, lastFile: TEXT }),
  'On the last page: the archive files with entries of the period. They were not searched.',
);

export const OVERSIGHT = {
  /** The tables, rules and XACML that were in force at a time. */
  tables: {
    input: closed({ at: TIME }),
    output: extensible({ dataIds: TEXTS, national: Layer, local: Layer }, { site: Site }),
  },
  flows: { input: closed(Between), output: listOf(Flow) },
  /** Entries, the newest first, with their proofs in the tree of size `provedAt`. */
  log: {
    input: closed({ ...LogSearch, provedAt: COUNT }),
    output: extensible(
      {
        entries: listOf(extensible({ index: COUNT, text: TEXT, proof: nullable(TEXTS) })),
        next: nullable(COUNT),
      },
      { archived: ArchivedEntries },
    ),
  },
  /** The log's size and root, and the proof that it extends the tree of size `provedAt`. */
  head: {
    input: closed({ provedAt: COUNT }),
    output: extensible(
      { size: COUNT, root: TEXT, proof: TEXTS, onHold: FLAG },
      {
        check: LogCheck,
        archived: Archived,
        failure: described(TEXT, 'Why the head cannot be computed. `root` is then empty.'),
      },
    ),
  },
} as const;

export type Inquiry = keyof typeof OVERSIGHT;
export type Asked<Q extends Inquiry> = Static<(typeof OVERSIGHT)[Q]['input']>;
export type Told<Q extends Inquiry> = Static<(typeof OVERSIGHT)[Q]['output']>;

/** A gateway as its regulator sees it, near or far. */
export interface OverseenGateway {
  name: string;
  /** The CA's last word on its log. */
  countersigned(): Promise<(Countersignature & { signed: string }) | undefined>;
  ask<Q extends Inquiry>(inquiry: Q, input: Asked<Q>): Promise<Told<Q>>;
}
