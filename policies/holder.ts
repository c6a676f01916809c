import type { Fields } from '../protocol/model.js';
import type { RuledQuestion } from './decision.js';
import type { FullQuestion } from './explain.js';
import type { PolicyFolder } from './tables/folder.js';
import type { ConsentEffect } from './tools/consent-diff.js';

export interface SavedVersion {
  version: number;
  /** False where these tables were in force already. */
  changed: boolean;
}

/** A CA or a gateway, as the policy commands and pages see either. */
export interface PolicyHolder {
  role: 'ca' | 'gateway';
  dataIds: string[] | undefined;
  /** A CA knows only the data IDs. */
  model?: Record<string, Fields>;
  /** At a gateway: adds what its configuration says of the caller. */
  complete?: (question: RuledQuestion) => FullQuestion;
  /** What its own folder is laid over: at a gateway, the basic policy. */
  beneath(): Promise<PolicyFolder[]>;
  /** Its own tables, in force or in an earlier version. */
  own(version?: number): Promise<PolicyFolder>;
  /** The application types that it knows from consent or certification. */
  types(): Promise<string[]>;
  /** The newest first. */
  history(): Promise<{ version: number; loadedAt: number; origin: string }[]>;
  /** Tables alone. With `basedOn`, only if that version is still in force. */
  save(tables: PolicyFolder, origin: string, basedOn?: number): Promise<SavedVersion>;
  /** Tables and consent lists. */
  load(folder: PolicyFolder): Promise<SavedVersion & { consent?: ConsentEffect[] }>;
  previewConsent(folder: PolicyFolder): Promise<ConsentEffect[]>;
  /** To the version named, or the one before the latest. */
  rollBack(version?: number, basedOn?: number): Promise<SavedVersion & { restored: number }>;
}

/** What to tell someone who is about to load a folder over tables that were last edited in the console. */
export async function consoleEditsLost(holder: PolicyHolder): Promise<string[]> {
  const [latest] = await holder.history();
  return latest?.origin.startsWith('console')
    ? [
        `warning: this replaces version ${latest.version}, which was edited in the console. "sekisho policy rollback" brings it back.`,
      ]
    : [];
}
