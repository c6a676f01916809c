import { resolve } from 'node:path';
import { readSecretFile } from '../../../keys/secret-file.js';
import { TEXT } from '../../../protocol/input/schema.js';
import { checkRemote, type ColumnNaming, REMOTE_OPTIONS, remoteContext, type RemoteSetting } from '../remote.js';
import type { SourceKind } from '../settings.js';
import { LiveTable } from './live-table.js';

export interface TableSetting extends RemoteSetting {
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
    database: {
      type: 'string',
      pattern: '^(?:(?:postgres(?:ql)?|mysql|mariadb)://|sqlite:).',
      description: 'a postgres://, mysql:// or mariadb:// URL, or sqlite:FILE',
    },
    table: SQL_NAME,
    key: SQL_NAME,
  },
  optional: { ...REMOTE_OPTIONS, passwordFile: TEXT },
  check: (setting, fields, placeOf, issues) => checkRemote(setting, fields, COLUMNS, placeOf, issues),
  open(setting, context) {
    const { database, passwordFile } = setting;
    const inHome = (file: string): string => resolve(context.home, file);
    return new LiveTable(
      { ...setting, database: database.replace(/(?<=^sqlite:).*/s, inHome) },
      passwordFile === undefined ? undefined : readSecretFile(inHome(passwordFile)).trim(),
      remoteContext(setting, context),
    );
  },
};
