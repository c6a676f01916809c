import { resolve } from 'node:path';
import { NUMBER_FORMATS } from '../../formats/cells/numbers.js';
import { isZone, TIME_FORMATS } from '../../formats/cells/times.js';
import { isEncoding } from '../../formats/encoding.js';
import type { RecordColumn, RecordFile } from '../../formats/records.js';
import type { Issues, Place } from '../../protocol/input/issues.js';
import { closed, mapOf, TEXT } from '../../protocol/input/schema.js';
import { suggest } from '../../protocol/input/suggest.js';
import { LIMITS } from '../../protocol/limits.js';
import { type Fields, FIELDS_SCHEMA, type FieldType, listFields, OWNER_FIELD } from '../../protocol/model.js';
import { fold, IDENTIFIER, lookUp } from '../../protocol/names.js';
import { digest } from '../../protocol/suites.js';
import { checkReadings, READINGS_OPTIONS, type ReadingsSetting } from '../features/devices/settings.js';
import { checkHistories, checkKind, checkLive, LIVE_OPTIONS, type LiveSetting } from './live-settings.js';

type ColumnSetting = string | number | ({ column?: string | number } & Pick<RecordColumn, 'format' | 'zone'>);

interface FileSetting {
  file: string;
  encoding?: string;
  skip?: number;
  sheet?: string;
  columns?: Record<string, ColumnSetting>;
}

/** Where a gateway's rows are. The federation file and a gateway's configuration say it in the same words. */
export interface SourceSettings {
  model: Record<string, Fields>;
  data: Record<string, FileSetting | LiveSetting | ReadingsSetting | { personal: true }>;
  /** The owner list, and the attributes by which queries may filter. */
  owners?: FileSetting & { attributes: Fields };
}

/** The name under which the owner list is loaded. No data ID can start with "_". */
export const OWNER_LIST = '_owners';

const FORMATS: Partial<Record<FieldType, readonly string[]>> = {
  date: TIME_FORMATS,
  datetime: TIME_FORMATS,
  integer: NUMBER_FORMATS,
  number: NUMBER_FORMATS,
};

const COLUMN = { type: ['string', 'integer'], minLength: 1, minimum: 1 };
const FILE_OPTIONS = {
  encoding: TEXT,
  sheet: TEXT,
  skip: { type: 'integer', minimum: 0, maximum: 10_000 },
  columns: mapOf(IDENTIFIER, {
    ...closed({}, { column: COLUMN, format: { enum: [...TIME_FORMATS, ...NUMBER_FORMATS] }, zone: TEXT }),
    ...COLUMN,
    type: [...COLUMN.type, 'object'],
  }),
};

export const MODEL_SCHEMA = mapOf(IDENTIFIER, FIELDS_SCHEMA);

export const SOURCE_SETTINGS = {
  data: {
    ...mapOf(
      IDENTIFIER,
      closed({}, { file: TEXT, ...FILE_OPTIONS, ...LIVE_OPTIONS, ...READINGS_OPTIONS, personal: { enum: [true] } }),
    ),
    maxProperties: LIMITS.dataIds,
    default: {},
  },
  owners: closed({ file: TEXT }, { ...FILE_OPTIONS, attributes: { ...FIELDS_SCHEMA, minProperties: 0, default: {} } }),
};

/** What a schema cannot say: that the names agree with the model. */
export function checkSourceSettings(
  { model, data, owners }: SourceSettings,
  placeOf: (path: string[], ofKey?: boolean) => Place,
  issues: Issues,
): void {
  const checkFile = (path: string[], { encoding, columns = {} }: FileSetting, fields: Fields): void => {
    if (encoding !== undefined && !isEncoding(encoding)) {
      issues.add(
        placeOf([...path, 'encoding']),
        'The encoding is unknown. Try utf-8, utf-16le, shift_jis or windows-1252.',
        encoding,
      );
    }
    for (const [name, setting] of Object.entries(columns)) {
      const type = lookUp(fields, name);
      if (!type) {
        issues.add(
          placeOf([...path, 'columns', name], true),
          `There is no such field. ${suggest(name, Object.keys(fields))}`,
          name,
        );
      } else if (typeof setting === 'object') {
        const { format, zone } = setting;
        const at = (key: string): Place => placeOf([...path, 'columns', name, key]);
        const formats: readonly string[] = FORMATS[type] ?? [];
        if (format && !formats.includes(format))
          issues.add(at('format'), `This is no format for the type ${type}. ${suggest(format, formats)}`, format);
        if (zone !== undefined && (formats !== TIME_FORMATS || !isZone(zone))) {
          issues.add(at('zone'), 'A zone is for dates and times, and is named like Asia/Tokyo.', zone);
        }
      }
    }
  };
  const dataIds = Object.keys(model);
  for (const dataId of dataIds.filter((id, index) => dataIds.map(fold).indexOf(fold(id)) < index)) {
    issues.add(placeOf(['model', dataId], true), 'Tables could not tell this data ID from an earlier one.', dataId);
  }
  for (const [dataId, setting] of Object.entries(data)) {
    const fields = lookUp(model, dataId);
    const within = (path: string[], ofKey?: boolean): Place => placeOf(['data', dataId, ...path], ofKey);
    if (!checkKind(setting, within, issues)) continue;
    if (fields && 'file' in setting) checkFile(['data', dataId], setting, fields);
    else if (fields && 'devices' in setting) checkReadings(setting, fields, within, issues);
    else if (fields && 'personal' in setting) {
      if (!(OWNER_FIELD in fields)) issues.add(within([]), `A personal data store needs the field "${OWNER_FIELD}".`);
    } else if (fields) checkLive(setting as LiveSetting, fields, within, issues);
    else
      issues.add(
        placeOf(['data', dataId], true),
        `This is no data ID of the model. ${suggest(dataId, dataIds)}`,
        dataId,
      );
  }
  checkHistories(
    Object.entries(data).flatMap(([dataId, setting]) => ('history' in setting ? [[dataId, setting]] : [])),
    (path) => placeOf(['data', ...path]),
    issues,
  );
  if (owners) checkFile(['owners'], owners, { [OWNER_FIELD]: 'string', ...owners.attributes });
}

/** Every file to load, by data ID or `OWNER_LIST`. Relative paths start at `base`. */
export function recordFiles({ model, data, owners }: SourceSettings, base: string): Map<string, RecordFile> {
  const toRecordFile = (
    { file, encoding, skip, sheet, columns = {} }: FileSetting,
    fields: Fields,
    ids: RecordColumn['ids'],
  ): RecordFile => ({
    file: resolve(base, file),
    encoding,
    skip,
    sheet,
    columns: listFields(fields).map((field) => {
      const setting = lookUp(columns, field.name);
      const { column, ...style } = typeof setting === 'object' ? setting : { column: setting };
      if (field.name !== OWNER_FIELD) return { ...field, ...style, column: column ?? field.name };
      return { ...field, column: column ?? (ids === 'key' ? null : field.name), ids };
    }),
  });
  const files = new Map(
    Object.entries(data).flatMap(([dataId, setting]) =>
      'file' in setting ? [[dataId, toRecordFile(setting, model[dataId]!, 'owner')]] : [],
    ),
  );
  if (owners) files.set(OWNER_LIST, toRecordFile(owners, { [OWNER_FIELD]: 'string', ...owners.attributes }, 'key'));
  return files;
}

/** Names the way in which a file is read, wherever it lies. A load's stamp begins with it. */
export function mappingOf(spec: RecordFile): string {
  return digest(JSON.stringify({ ...spec, file: undefined }));
}

/** The data IDs whose values owners keep themselves. */
export function personalStores({ data }: SourceSettings): string[] {
  return Object.keys(data).filter((dataId) => 'personal' in data[dataId]!);
}
