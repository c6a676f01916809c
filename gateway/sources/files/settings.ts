import { resolve } from 'node:path';
import { isEncoding } from '../../../formats/encoding.js';
import type { RecordColumn, RecordFile } from '../../../formats/records.js';
import type { Issues } from '../../../protocol/input/issues.js';
import { closed, mapOf, TEXT } from '../../../protocol/input/schema.js';
import { suggest } from '../../../protocol/input/suggest.js';
import { type Fields, FIELDS_SCHEMA, listFields, OWNER_FIELD } from '../../../protocol/model.js';
import { IDENTIFIER, lookUp } from '../../../protocol/names.js';
import { digest } from '../../../protocol/suites.js';
import { checkStyle, type ColumnStyle, STYLE_OPTIONS } from '../column-styles.js';
import type { PlaceOf, SourceKind, SourceSettings } from '../settings.js';

type ColumnSetting = string | number | ({ column?: string | number } & ColumnStyle);

export interface FileSetting {
  file: string;
  encoding?: string;
  skip?: number;
  sheet?: string;
  columns?: Record<string, ColumnSetting>;
}

export interface FileSettings extends SourceSettings {
  /** The owner list, and the attributes by which queries may filter. */
  owners?: FileSetting & { attributes: Fields };
}

/** The name under which the owner list is loaded. No data ID can start with "_". */
export const OWNER_LIST = '_owners';

const COLUMN = { type: ['string', 'integer'], minLength: 1, minimum: 1 };

const FILE_OPTIONS = {
  encoding: TEXT,
  sheet: TEXT,
  skip: { type: 'integer', minimum: 0, maximum: 10_000 },
  columns: mapOf(IDENTIFIER, {
    ...closed({}, { column: COLUMN, ...STYLE_OPTIONS }),
    ...COLUMN,
    type: [...COLUMN.type, 'object'],
  }),
};

export const OWNER_LIST_SCHEMA = closed(
  { file: TEXT },
  { ...FILE_OPTIONS, attributes: { ...FIELDS_SCHEMA, minProperties: 0, default: {} } },
);

export const FILE_KIND: SourceKind<FileSetting> = {
  name: 'file',
  required: { file: TEXT },
  optional: FILE_OPTIONS,
  check: checkFile,
};

export function checkOwnerList({ owners }: FileSettings, placeOf: PlaceOf, issues: Issues): void {
  if (!owners) return;
  const within: PlaceOf = (path, ofKey) => placeOf(['owners', ...path], ofKey);
  checkFile(owners, { [OWNER_FIELD]: 'string', ...owners.attributes }, within, issues);
}

function checkFile({ encoding, columns = {} }: FileSetting, fields: Fields, placeOf: PlaceOf, issues: Issues): void {
  if (encoding !== undefined && !isEncoding(encoding))
    issues.add(
      placeOf(['encoding']),
      'The encoding is unknown. Try utf-8, utf-16le, shift_jis or windows-1252.',
      encoding,
    );
  for (const [name, setting] of Object.entries(columns)) {
    const type = lookUp(fields, name);
    if (!type) {
      issues.add(
        placeOf(['columns', name], true),
        `There is no such field. ${suggest(name, Object.keys(fields))}`,
        name,
      );
    } else if (typeof setting === 'object') {
      checkStyle(setting, type, (path) => placeOf(['columns', name, ...path]), issues);
    }
  }
}

/** Every file or pattern of files to load, by data ID or `OWNER_LIST`. Relative paths start at `base`. */
export function recordFiles({ model, data, owners }: FileSettings, base: string): Map<string, RecordFile> {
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
      'file' in setting ? [[dataId, toRecordFile(setting as FileSetting, model[dataId]!, 'owner')]] : [],
    ),
  );
  if (owners) files.set(OWNER_LIST, toRecordFile(owners, { [OWNER_FIELD]: 'string', ...owners.attributes }, 'key'));
  return files;
}

/** Names the way in which a file is read, wherever it lies. A load's stamp begins with it. */
export function mappingOf(spec: RecordFile): string {
  return digest(JSON.stringify({ ...spec, file: undefined }));
}
