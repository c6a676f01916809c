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
}

export interface Decider {
  /** `at` is when access begins. */
  decide(question: Question, at: number): Decision;
}
