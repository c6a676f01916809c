import type { CallerSettings, Site } from '../../policies/site.js';
import type { Issues } from '../../protocol/input/issues.js';
import type { NgsiSettings } from '../endpoints/ngsi/settings.js';
import { READINGS_KIND } from '../features/devices/readings.js';
import type { ReadingsSetting } from '../features/devices/settings.js';
import type { PersonalSetting } from '../features/personal/settings.js';
import { PERSONAL_KIND } from '../features/personal/source.js';
import { checkOwnerList, FILE_KIND, type FileSetting, type FileSettings } from '../sources/files/settings.js';
import { BROKER_KIND, type BrokerSetting, HISTORY_KIND, type HistorySetting } from '../sources/ngsi/kinds.js';
import {
  checkSources,
  kindOfSetting,
  type PlaceOf,
  type SourceKind,
  type SourceSettings,
} from '../sources/settings.js';
import { DATABASE_KIND, type TableSetting } from '../sources/sql/kind.js';

/** Every kind of source that a configuration can name. */
export const SOURCE_KINDS: readonly SourceKind[] = [
  FILE_KIND,
  DATABASE_KIND,
  BROKER_KIND,
  HISTORY_KIND,
  READINGS_KIND,
  PERSONAL_KIND,
];

export type SourceSetting =
  FileSetting | TableSetting | BrokerSetting | HistorySetting | ReadingsSetting | PersonalSetting;

export function checkSourceSettings(settings: FileSettings, placeOf: PlaceOf, issues: Issues): void {
  checkSources(SOURCE_KINDS, settings, placeOf, issues);
  checkOwnerList(settings, placeOf, issues);
}

export function siteOf({
  model,
  data,
  callers,
  locations,
  ngsi,
}: SourceSettings & CallerSettings & { ngsi?: NgsiSettings }): Site {
  const traits = Object.entries(data).map(
    ([dataId, setting]) => [dataId, kindOfSetting(SOURCE_KINDS, setting).traits?.(setting) ?? {}] as const,
  );
  return {
    model,
    callers,
    locations,
    sources: Object.fromEntries(traits),
    ngsi: ngsi ? { applicationId: ngsi.applicationId } : false,
  };
}
