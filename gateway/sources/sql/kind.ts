import { resolve } from 'node:path';
import { readSecretFile } from '../../../keys/secret-file.js';
import { closed, mapOf, TEXT } from '../../../protocol/input/schema.js';
import { IDENTIFIER, lookUp } from '../../../protocol/names.js';
import { checkStyle, type ColumnStyle, STYLE_OPTIONS } from '../column-styles.js';
import { checkRemote, type ColumnNaming, REMOTE_OPTIONS, type RemoteSetting, timeoutOf } from '../remote.js';
import type { SourceKind } from '../settings.js';
import type { SourceContext } from '../source.js';
import { DATABASE_URL, urlFault } from './connections/url.js';
import { Database } from './database.js';
import { LiveTable } from './live-table.js';

export interface TableSetting extends Omit<RemoteSetting, 'columns'> {
  columns?: Record<string, string | ({ column?: string } & ColumnStyle)>;
  database: string;
  passwordFile?: string;
  table: string;
  key: string;
}

const SQL_NAME = { type: 'string', pattern: '^[^?\\p{C}]{1,128}$', description: 'a name without "?"' };

const COLUMNS: ColumnNaming = {
  word: 'column',
  pattern: new RegExp(SQL_NAME.pattern, 'u'),
  normalise: (column) => column.toLowerCase(),
};

export const DATABASE_KIND: SourceKind<TableSetting> = {
  name: 'database',
  required: {
    database: DATABASE_URL,
    table: SQL_NAME,
    key: SQL_NAME,
  },
  optional: {
    ...REMOTE_OPTIONS,
    columns: mapOf(IDENTIFIER, {
      ...closed({}, { column: TEXT, ...STYLE_OPTIONS }),
      ...TEXT,
      type: ['string', 'object'],
    }),
    passwordFile: TEXT,
  },
  check(setting, fields, placeOf, issues) {
    const fault = urlFault(setting.database);
    if (fault) issues.add(placeOf(['database']), fault);
    checkRemote(withNamesOnly(setting), fields, COLUMNS, placeOf, issues);
    for (const [name, column] of Object.entries(setting.columns ?? {})) {
      const type = lookUp(fields, name);
      if (type && typeof column === 'object')
        checkStyle(column, type, (path) => placeOf(['columns', name, ...path]), issues);
    }
  },
  open: (setting, context) => openTable(setting, context),
};

export function openTable(
  setting: TableSetting,
  context: Pick<SourceContext, 'home' | 'fields' | 'fault' | 'misfit'>,
  timeoutMs = timeoutOf(setting),
): LiveTable {
  const { database: url, passwordFile, table: name, key, columns = {} } = setting;
  const { home } = context;
  const fields = context.fields.map((field) => {
    const column = lookUp(columns, field.name) ?? field.name;
    return { ...field, column: field.name, ...(typeof column === 'string' ? { column } : column) };
  });
  const password = passwordFile === undefined ? undefined : readSecretFile(resolve(home, passwordFile)).trim();
  const database = new Database({ url, password, home, timeoutMs }, fields);
  return new LiveTable(database, { name, key, fields }, context);
}

function withNamesOnly({ columns = {}, timeout }: TableSetting): RemoteSetting {
  const names = Object.entries(columns).map(
    ([field, column]) => [field, typeof column === 'object' ? (column.column ?? field) : column] as const,
  );
  return { columns: Object.fromEntries(names), timeout };
}
