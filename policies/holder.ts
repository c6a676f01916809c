import { codeOf } from '../protocol/errors.js';
import type { Model } from '../protocol/model.js';
import type { Background, KnownApplications, ReportedGateway } from './background.js';
import type { Site } from './site.js';
import type { PolicyFolder } from './tables/folder.js';
import type { ConsentEffect, UnmatchedNoes } from './tools/consent-diff.js';

export interface SavedVersion {
  version: number;
  /** False where these tables were in force already. */
  changed: boolean;
}

/** A CA or a gateway, as the policy commands and pages see either. */
export interface PolicyHolder {
  role: 'ca' | 'gateway';
  dataIds: string[] | undefined;
  /** These two are a gateway's. */
  model?: Model;
  site?: Site;
  /** What its own folder is laid over: at a gateway, the basic policy. */
  beneath(): Promise<PolicyFolder[]>;
  /** Its own tables, in force or in an earlier version. */
  own(version?: number): Promise<PolicyFolder>;
  /** The application types that it knows from consent or certification. */
  types(): Promise<string[]>;
  applications(): Promise<KnownApplications>;
  /** A CA's. */
  gateways?(): Promise<ReportedGateway[]>;
  /** The newest first. */
  history(): Promise<{ version: number; loadedAt: number; origin: string }[]>;
  /** Tables alone. With `basedOn`, only if that version is still in force. */
  save(tables: PolicyFolder, origin: string, basedOn?: number): Promise<SavedVersion>;
  /** Tables and consent lists. */
  load(folder: PolicyFolder): Promise<SavedVersion & { consent?: ConsentEffect[]; unmatched?: UnmatchedNoes }>;
  previewConsent(folder: PolicyFolder): Promise<ConsentEffect[]>;
  /** To the version named, or the one before the latest. */
  rollBack(version?: number, basedOn?: number): Promise<SavedVersion & { restored: number }>;
}

export async function backgroundOf(holder: PolicyHolder): Promise<Background> {
  const { dataIds, model, site } = holder;
  return {
    dataIds,
    model,
    site,
    types: await holder.types(),
    applications: await holder.applications(),
    gateways: await holder.gateways?.(),
  };
}

/** As `beneath`, but nothing for a gateway that has no basic policy yet. Such a one can still load its own folder. */
export function beneathIfAny(holder: PolicyHolder): Promise<PolicyFolder[]> {
  return holder.beneath().catch((error: unknown) => {
    if (codeOf(error) !== 'policy-unavailable') throw error;
    return [];
  });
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
