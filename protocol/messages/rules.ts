import { ADDRESS_RANGE, closed, listOf, mapOf, TEXT } from '../input/schema.js';
import { LIMITS } from '../limits.js';
import { IDENTIFIER } from '../names.js';

export const ACTIONS = ['read', 'aggregate', 'write', 'delete', 'delegate'] as const;
export type Action = (typeof ACTIONS)[number];

export const DAYS = ['mon', 'tue', 'wed', 'thu', 'fri', 'sat', 'sun'] as const;
export const MAX_RULES = 1000;

/** What must hold of a request for a rule to count. */
export interface When {
  time?: { zone: string; days?: (typeof DAYS)[number][]; from?: string; to?: string };
  network?: string[];
  location?: string[];
  /** The least level. */
  authentication?: number;
  trust?: number;
}

/** One rule of a rules.yaml, with a list wherever the file may have a single value. */
export interface WrittenRule {
  name: string;
  for?: { application?: string[]; type?: string[]; country?: string[]; role?: string[]; credential?: string[] };
  /** Data IDs, or `*`. */
  data: string[];
  allow?: Action[];
  where?: string[];
  /** Conditions that every row must meet. Unlike `where`, it allows nothing, and so shuts out no other caller. */
  filter?: string[];
  hide?: string[];
  coarsen?: Record<string, string | number>;
  pseudonymise?: string[];
  /** Its restrictions are those for owners who said "only coarsely". */
  consent?: 'coarse';
  when?: When;
  quota?: { per: string; rows?: number; requests?: number };
  /** How long an emergency lasts. */
  emergency?: string;
  /** The attributes with which a member reads a group's stream. */
  share?: string;
  /** The application type in whose folder it stands. For any other type it is not there at all. */
  under?: string;
}

export interface Rule extends WrittenRule {
  /** Its path within the policy folder. */
  file: string;
  line: number;
}

const some = (items: object, most = 1000): object => ({ ...listOf(items, most), minItems: 1 });
const NAME = { type: 'string', minLength: 1, maxLength: 200 };
const CLOCK = {
  type: 'string',
  pattern: '^(?:(?:[01]\\d|2[0-3]):[0-5]\\d|24:00)$',
  description: 'a time of day such as 09:00',
};
const AMOUNT = { type: 'integer', minimum: 1, maximum: 1e15 };
const FIELDS = some(IDENTIFIER, LIMITS.fields);
const CONDITIONS = some({ ...TEXT, maxLength: LIMITS.conditionLength }, LIMITS.conditions);

export const WHEN = {
  ...closed(
    {},
    {
      time: closed({ zone: TEXT }, { days: some({ enum: DAYS }), from: CLOCK, to: CLOCK }),
      network: some(ADDRESS_RANGE),
      location: some(NAME),
      authentication: { type: 'integer', minimum: 1, maximum: 3 },
      trust: { type: 'integer', minimum: 0 },
    },
  ),
  minProperties: 1,
};

const REQUIRED = { name: NAME, data: some(NAME) };
const OPTIONAL = {
  for: closed(
    {},
    {
      application: some(NAME),
      type: some(IDENTIFIER),
      country: some(NAME),
      role: some(NAME),
      credential: some({ ...NAME, maxLength: 300 }, 32),
    },
  ),
  allow: some({ enum: ACTIONS }),
  where: CONDITIONS,
  filter: CONDITIONS,
  hide: FIELDS,
  coarsen: { ...mapOf(IDENTIFIER, { type: ['string', 'number'] }), minProperties: 1 },
  pseudonymise: FIELDS,
  consent: { enum: ['coarse'] },
  when: WHEN,
  quota: closed({ per: TEXT }, { rows: AMOUNT, requests: AMOUNT }),
  emergency: TEXT,
  share: TEXT,
  under: IDENTIFIER,
};

export const WRITTEN_RULE = closed(REQUIRED, OPTIONAL);
export const RULE = closed({ ...REQUIRED, file: TEXT, line: { type: 'integer' } }, OPTIONAL);
