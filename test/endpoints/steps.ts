import type { Row } from './model.js';
import type { Stage } from './stage.js';

export type Pick = <T>(choices: readonly T[]) => T;

export interface Done {
  /** For the tally. */
  outcome?: string;
  /** The kind of entry that the log must have gained. */
  entry?: string;
  /** Rows that the log must show as having left by this door, in this step; or, for a cached page, in any. */
  left?: { door: string; data: string; rows: Row[]; cachedFor?: string };
  /** The owners whom the step's one disclosure must cover, where it gave figures. */
  covers?: string[];
}

/** How often it is chosen, and what it does. */
export type Step = [weight: number, run: (stage: Stage, pick: Pick) => Promise<Done>];
