import type { Site } from '../../policies/site.js';
import type { Issues, Place } from '../../protocol/input/issues.js';
import { closed, mapOf } from '../../protocol/input/schema.js';
import { suggest } from '../../protocol/input/suggest.js';
import { LIMITS } from '../../protocol/limits.js';
import { type Fields, FIELDS_SCHEMA, type Model } from '../../protocol/model.js';
import { fold, IDENTIFIER, lookUp } from '../../protocol/names.js';
import type { LiveSource, SourceContext } from './source.js';

/** Where a gateway's rows are. The federation file and a gateway's configuration say it in the same words. */
export interface SourceSettings {
  model: Model;
  /** Each is the setting of one `SourceKind`. */
  data: Record<string, object>;
}

export type PlaceOf = (path: string[], ofKey?: boolean) => Place;

/** One kind of source: its settings, and how to open it. app/source-kinds.ts lists them all. */
export interface SourceKind<Setting extends object = object> {
  /** The member by which a setting is of this kind. */
  name: string;
  /** The schemas of its members, that one included. */
  required: Record<string, object>;
  optional?: Record<string, object>;
  /** Notes what a schema cannot: where a setting disagrees with the model. */
  check(setting: Setting, fields: Fields, placeOf: PlaceOf, issues: Issues): void;
  /** The same for the settings of this kind together. */
  checkTogether?(settings: [dataId: string, setting: Setting][], placeOf: PlaceOf, issues: Issues): void;
  /** What policy must know of it. */
  traits?(setting: Setting): Site['sources'][string];
  /** Absent where rows are loaded into the gateway's database beforehand. */
  open?(setting: Setting, context: SourceContext): LiveSource;
}

export const MODEL_SCHEMA = mapOf(IDENTIFIER, FIELDS_SCHEMA);

/** The schema of `data`. Where two kinds have a member of one name, the earlier one's schema must take both. */
export function dataSchema(kinds: readonly SourceKind[]): object {
  const members: Record<string, object> = {};
  for (const { required, optional } of kinds)
    for (const [name, schema] of Object.entries({ ...required, ...optional })) members[name] ??= schema;
  return { ...mapOf(IDENTIFIER, closed({}, members)), maxProperties: LIMITS.dataIds, default: {} };
}

/** The setting must have passed `checkSources`. */
export function kindOfSetting(kinds: readonly SourceKind[], setting: object): SourceKind {
  return kinds.find(({ name }) => name in setting)!;
}

export function checkSources(
  kinds: readonly SourceKind[],
  { model, data }: SourceSettings,
  placeOf: PlaceOf,
  issues: Issues,
): void {
  const dataIds = Object.keys(model);
  for (const dataId of dataIds.filter((id, index) => dataIds.map(fold).indexOf(fold(id)) < index))
    issues.add(placeOf(['model', dataId], true), 'Tables could not tell this data ID from an earlier one.', dataId);
  for (const [dataId, setting] of Object.entries(data)) {
    const fields = lookUp(model, dataId);
    const within: PlaceOf = (path, ofKey) => placeOf(['data', dataId, ...path], ofKey);
    if (!isOfOneKind(kinds, setting, within, issues)) continue;
    if (fields) kindOfSetting(kinds, setting).check(setting, fields, within, issues);
    else issues.add(within([], true), `This is no data ID of the model. ${suggest(dataId, dataIds)}`, dataId);
  }
  for (const kind of kinds)
    kind.checkTogether?.(
      Object.entries(data).filter(([, setting]) => kind.name in setting),
      (path) => placeOf(['data', ...path]),
      issues,
    );
}

function isOfOneKind(kinds: readonly SourceKind[], setting: object, placeOf: PlaceOf, issues: Issues): boolean {
  const [kind, second] = kinds.filter(({ name }) => name in setting);
  if (!kind || second) {
    issues.add(placeOf([]), `A source takes exactly one of: ${kinds.map(({ name }) => name).join(', ')}.`);
    return false;
  }
  const lacking = Object.keys(kind.required).filter((name) => !(name in setting));
  for (const name of lacking) issues.add(placeOf([]), `A source with "${kind.name}" also needs "${name}".`);
  for (const name of Object.keys(setting).filter((one) => !Object.hasOwn({ ...kind.required, ...kind.optional }, one)))
    issues.add(placeOf([name], true), `A source with "${kind.name}" does not take this.`, name);
  return lacking.length === 0;
}
