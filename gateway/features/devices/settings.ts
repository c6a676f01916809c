import { readCell } from '../../../formats/cells/cell-error.js';
import { parsePeriod, spanOf } from '../../../formats/cells/periods.js';
import { COAP_URL } from '../../../protocol/devices/coap.js';
import type { Issues, Place } from '../../../protocol/input/issues.js';
import { closed } from '../../../protocol/input/schema.js';
import { DEVICE_FIELD, type Fields, TIME_FIELD } from '../../../protocol/model.js';
import { fold } from '../../../protocol/names.js';
import { type Listen, LISTEN_SCHEMA } from '../../../runtime/listen-address.js';
import type { SourceSettings } from '../../sources/settings.js';

/** A source that the gateway keeps itself, from what devices write. */
export interface ReadingsSetting {
  /** The type of the devices that write it. */
  devices: string;
  /** How long a reading is kept, from its own time. Left out, for good. */
  keep?: string;
  /** False where only an admin may add such a device. */
  ownersAdd?: boolean;
}

export interface CoapSettings {
  url: string;
  listen?: Listen;
}

export const COAP_SCHEMA = closed({ url: COAP_URL }, { listen: LISTEN_SCHEMA });

export function checkReadings(
  { keep }: ReadingsSetting,
  fields: Fields,
  placeOf: (path: string[]) => Place,
  issues: Issues,
): void {
  if (fields[TIME_FIELD] !== 'datetime')
    issues.add(placeOf([]), `Readings need a datetime field named "${TIME_FIELD}".`);
  if ((fields[DEVICE_FIELD] ?? 'string') !== 'string')
    issues.add(placeOf([]), `The field "${DEVICE_FIELD}" holds a device's id, and so must be a string.`);
  if (keep !== undefined && readCell(keep, parsePeriod, issues, () => placeOf(['keep']))?.text === '0')
    issues.add(placeOf(['keep']), 'The period must be more than 0.');
}

export function readingSettings({ data }: SourceSettings): (ReadingsSetting & { dataId: string })[] {
  return Object.entries(data).flatMap(([dataId, setting]) =>
    isReadings(setting) ? { ...setting, devices: fold(setting.devices), dataId } : [],
  );
}

/** The time of the oldest reading that is still kept. */
export function keptSince({ keep }: ReadingsSetting, now: number): number {
  return keep === undefined ? -Infinity : now - spanOf(parsePeriod(keep)).least;
}

function isReadings(setting: object): setting is ReadingsSetting {
  return 'devices' in setting;
}
