import type { Value } from './model.js';

export interface Attribute {
  type: string;
  value: Value;
  metadata: Record<string, { type: string; value: Value }>;
}

/** An entity in the normalized form. */
export type Entity = { id: string; type: string } & { [name: string]: Attribute | string };
