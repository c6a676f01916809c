import { resolve } from 'node:path';
import { engineOf } from '../../../runtime/database/engine.js';
import type { Lifetime } from '../../../runtime/service.js';
import { type ArchiveContext, archiveLog } from '../../audit/archive/move.js';
import type { HasLog } from '../../database/context.js';
import { dueBefore, type RetentionSettings } from './retention.js';

const LOOK_EVERY_MS = 60_000;

/** Moves entries to the archive as their retention period ends. Of several replicas, one does. */
export function keepArchived(
  gateway: ArchiveContext & HasLog & { home: string },
  settings: RetentionSettings,
  lifetime: Lifetime,
): void {
  const { db, clock, log, home } = gateway;
  const folder = resolve(home, settings.archive);
  // The start does not wait for it: a first run may have years to move.
  void lifetime.repeat('archiving the audit log', LOOK_EVERY_MS, async () => {
    if (!(await engineOf(db).leads())) return;
    const { entries, files } = await archiveLog(gateway, folder, dueBefore(settings, clock()), {
      signal: lifetime.signal,
    });
    if (entries > 0) log.info({ entries, files }, 'archived entries of the audit log');
  });
}
