import type { SourceSettings } from '../../sources/settings.js';

/** A source whose values owners keep themselves. */
export interface PersonalSetting {
  personal: true;
}

/** The data IDs of such sources. */
export function personalStores({ data }: SourceSettings): string[] {
  return Object.keys(data).filter((dataId) => 'personal' in data[dataId]!);
}
