// These types are exported, and mention nothing of Node's, so they compile without @types/node.

export interface Question {
  type: string;
  /** The application's country, as an ISO 3166-1 code. */
  country: string;
  dataId: string;
}

/** The row that made a decision. */
export interface Citation {
  folder: string;
  file: string;
  row: number;
  rule: string;
  /** What the row says to this question: "JP 2h", "Privacy", "5days". */
  says: string;
}

/** Times are milliseconds since 1970, or null where they do not apply. A citation is null where no row speaks. */
export interface Decision {
  allowed: boolean;
  expiresAt: number | null;
  privacy: boolean;
  cacheUntil: number | null;
  decidedBy: Record<'expiry' | 'privacy' | 'cache', Citation | null>;
  /** Absent where a read meets no rule. */
  rules?: RulesDecision;
}

/** What rules may ask beyond the tables. A rule that asks for something left out here allows nothing, and restricts. */
export interface Context {
  /** Of a caller that has only a proof: the attributes that it has revealed. */
  credential?: Readonly<Record<string, string>>;
  /** The application's name. */
  application?: string;
  roles?: readonly string[];
  /** All the addresses and ranges from which it may be calling. */
  addresses?: readonly string[];
  locations?: readonly string[];
  /** 1 for an API key, 2 for an OAuth token, 3 for a certificate, which `decide` assumes. */
  authentication?: number;
  trust?: number;
}

export interface RuledQuestion extends Question, Context {
  /** `read` by default. */
  action?: 'read' | 'aggregate' | 'write' | 'delete' | 'delegate' | 'emergency';
}

/** What the rules say, those in XACML included. */
export interface RulesDecision {
  /** Why they deny, or null. */
  denial: string | null;
  /** For each folder that speaks, and for each filter, the alternatives by which a row passes; each is a list of conditions. */
  rows: string[][][];
  hide: string[];
  coarsen: Record<string, string>;
  pseudonymise: string[];
  /** Every rule that counts, with what it says. `row` is its line. */
  decidedBy: Citation[];
}

export interface Decider {
  /** `at` is when access begins. */
  decide(question: RuledQuestion, at: number): Decision;
}
