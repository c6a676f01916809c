import type { DirectoryEntry } from '../protocol/messages/directory.js';
import type { Unreadable } from '../protocol/unreadable.js';
import type { Access } from './access.js';
import type { Row } from './results.js';

/** One kind of stream. */
export interface Feed {
  gateways(access: Access): Promise<DirectoryEntry[]>;
  next(
    access: Access,
    gateway: DirectoryEntry,
    start: Start,
    signal: AbortSignal,
  ): Promise<{ rows: Row[]; place: string; more: boolean; unreadable?: Unreadable }>;
}

interface Start {
  place?: string;
  since?: string;
  /** Whether this loop has had an answer from the gateway. */
  underWay: boolean;
}
