import { DateTime } from 'luxon';
import { readCell } from '../../../formats/cells/cell-error.js';
import { parsePeriod, spanOf } from '../../../formats/cells/periods.js';
import type { Issues, Place } from '../../../protocol/input/issues.js';
import { closed, TEXT } from '../../../protocol/input/schema.js';

const DAY_MS = 86_400_000;

export interface RetentionSettings {
  /** How long an entry stays in the database. */
  retention: string;
  /** The folder to which it then moves. A relative path starts from the home. */
  archive: string;
}

export const RETENTION_SCHEMA = closed({ retention: TEXT, archive: { ...TEXT, minLength: 1 } });

export function checkRetention({ retention }: RetentionSettings, place: Place, issues: Issues): void {
  const period = readCell(retention, parsePeriod, issues, () => place);
  if (period && spanOf(period).least === 0)
    issues.add(place, 'The period cannot be 0. To archive nothing, leave "audit" out.');
}

/** Entries from before this are due. It moves on once a day, or once in a shorter period, so that files are few. */
export function dueBefore({ retention }: RetentionSettings, now: number): number {
  const period = parsePeriod(retention);
  const step = Math.min(DAY_MS, spanOf(period).least);
  const time = DateTime.fromMillis(now, { zone: 'utc' }).minus({ months: period.months }).toMillis() - period.ms;
  return Math.floor(time / step) * step;
}
