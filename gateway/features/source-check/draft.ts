import { basename, extname } from 'node:path';
import { Document } from 'yaml';
import { type Guess, guessType } from '../../../formats/guess-type.js';
import { openSheet } from '../../../formats/open-sheet.js';
import { FILE_LIMITS, type SheetOptions, type SheetRow } from '../../../formats/sheet.js';
import { headerWith, Table } from '../../../formats/table.js';
import { SekishoError } from '../../../protocol/errors.js';
import { Issues } from '../../../protocol/input/issues.js';
import { suggest } from '../../../protocol/input/suggest.js';
import { LIMITS } from '../../../protocol/limits.js';
import { type FieldType, OWNER_FIELD } from '../../../protocol/model.js';
import { fold } from '../../../protocol/names.js';
import { matchingFiles } from '../../sources/files/matching.js';
import { DatabaseFault } from '../../sources/sql/database.js';
import { openTable } from '../../sources/sql/kind.js';
import { sampleOf } from '../../sources/sql/sample.js';
import { type Column, type ColumnKind, textOf } from '../../sources/sql/values/column.js';

const FILE_ROWS = 20_000;

const OWNER_NAME =
  /^(?:(?:owner|patient(?:en)?|pat|participant|subject|proband|person|member|user)(?:id|no|nr|number|nummer|uuid)?|pid|mrn|(?:患者|환자)(?:id|番号|번호|编号)?)$/;

const TYPES: Partial<Record<ColumnKind, FieldType>> = {
  integer: 'integer',
  decimal: 'decimal',
  single: 'number',
  double: 'number',
  boolean: 'boolean',
  date: 'date',
  timestamp: 'datetime',
  instant: 'datetime',
  json: 'structured',
  array: 'structured',
};

interface Drafted extends Guess {
  column: string;
}

export interface DraftOptions extends Pick<SheetOptions, 'encoding' | 'skip' | 'sheet'> {
  /** The data ID. By default it is named after the table or the file. */
  data?: string;
  /** The column of owners' ids. By default it is known by its name. */
  owner?: string;
}

/** `model` and `data` as YAML, and what the admin must still decide. */
export interface Draft {
  yaml: string;
  notes: string[];
}

export async function draftFromFile(file: string, { data, owner, ...reading }: DraftOptions): Promise<Draft> {
  const [first] = await matchingFiles(file);
  const table = await Table.open(
    await openSheet(first!, { ...reading, maxBytes: FILE_LIMITS.dataBytes }),
    headerWith([]),
  );
  const rows: SheetRow[] = [];
  for await (const batch of table.body(new Issues())) {
    for (const row of batch) rows.push(row);
    if (rows.length >= FILE_ROWS) break;
  }
  const columns = table.header.cells.flatMap((column, index) =>
    column === '' ? [] : { column, ...guessType(rows.map(({ cells }) => cells[index] ?? '')) },
  );
  return draftOf(data ?? basename(file, extname(file)), { file, ...reading }, columns, owner, []);
}

export async function draftFromTable(
  setting: { database: string; passwordFile?: string; table: string },
  { data, owner }: DraftOptions,
): Promise<Draft> {
  const fault = (cause: string): SekishoError =>
    new SekishoError('source-unavailable', `The table cannot be read. ${cause}.`);
  const table = openTable(
    { ...setting, key: '' },
    { home: process.cwd(), fields: [], fault, misfit: () => undefined },
    60_000,
  );
  const { run } = table.database;
  try {
    const dialect = await table.database.describe(setting.table);
    await run(`select 1 from ${dialect.from} where 1 = 0`);
    const columns: Drafted[] = [];
    for (const column of dialect.columns.filter(({ kind }) => kind !== 'binary')) {
      const isText =
        column.kind === 'any' ||
        column.kind === 'text' ||
        column.kind === 'padded' ||
        column.declared.startsWith('enum');
      const texts = isText ? (await sampleOf(run, dialect, column, 'string')).map((cell) => textOf(cell).trim()) : [];
      columns.push({ column: column.name, ...guessOf(column, texts) });
    }
    const key =
      dialect.columns.find(({ isUnique, isNullable }) => isUnique && !isNullable) ??
      dialect.columns.find(({ isUnique }) => isUnique);
    const local = dialect.columns.filter(({ kind }) => kind === 'timestamp').map(({ name }) => `"${name}"`);
    const notes = [
      ...(key ? [] : ['The catalog shows no unique column. Put one as "key", or add one in a view.']),
      ...(local.length > 0
        ? [`The times in ${local.join(', ')} have no zone. Unless they are UTC, give each column its "zone".`]
        : []),
    ];
    return draftOf(
      data ?? setting.table.split('.').at(-1)!,
      { ...setting, key: key?.name ?? dialect.columns[0]!.name },
      columns,
      owner,
      notes,
    );
  } catch (error) {
    throw error instanceof DatabaseFault ? fault(error.message) : error;
  } finally {
    await table.close();
  }
}

function guessOf({ kind, declared, length }: Column, texts: string[]): Guess {
  if (/^bool|^tinyint\(1\)/i.test(declared) || (kind === 'bits' && /\(1\)/.test(declared))) return { type: 'boolean' };
  if (TYPES[kind]) return { type: kind === 'decimal' && (length ?? Infinity) <= 15 ? 'number' : TYPES[kind] };
  if (kind === 'any' && texts.length === 0)
    return { type: /int/i.test(declared) ? 'integer' : /real|floa|doub/i.test(declared) ? 'number' : 'string' };
  const guess = guessType(texts);
  // Whoever declares digits as text mostly means a code.
  return guess.type === 'integer' && (kind !== 'any' || /char|text/i.test(declared)) ? { type: 'string' } : guess;
}

function draftOf(name: string, setting: object, all: Drafted[], owner: string | undefined, notes: string[]): Draft {
  const isOwner = ({ column }: Drafted): boolean =>
    owner === undefined ? OWNER_NAME.test(fold(column).replace(/[ _.-]/g, '')) : fold(column) === fold(owner);
  const owners = all.find(isOwner);
  if (owner !== undefined && !owners)
    throw new SekishoError(
      'input-invalid',
      `There is no column "${owner}". ${suggest(
        owner,
        all.map(({ column }) => column),
      )}`,
    );
  const taken = new Set([OWNER_FIELD]);
  const fields = all.slice(0, LIMITS.fields).map((drafted) => {
    if (drafted === owners) return { ...drafted, name: OWNER_FIELD, type: 'string', format: undefined };
    const stem = identifierOf(drafted.column);
    let unique = stem;
    for (let n = 2; taken.has(unique); n++) unique = `${stem}_${n}`;
    taken.add(unique);
    return { ...drafted, name: unique };
  });
  const columns = fields
    .filter((field) => field.format ?? field.name !== field.column)
    .map(({ name: field, column, format }) => [field, format ? { column, format } : column] as const);
  const dataId = identifierOf(name);
  const document = new Document({
    model: { [dataId]: Object.fromEntries(fields.map(({ name: field, type }) => [field, type])) },
    data: { [dataId]: { ...setting, ...(columns.length > 0 && { columns: Object.fromEntries(columns) }) } },
  });
  return {
    yaml: document.toString({ lineWidth: 0 }),
    notes: [
      owners
        ? `"${owners.column}" is taken for the owner's id.`
        : "No column looks like an owner's id. If the rows are about people, name it with --owner.",
      ...notes,
      ...(all.length > fields.length ? [`Only the first ${LIMITS.fields} columns fit a data ID.`] : []),
      'Every field of the model can be released: remove those that should never leave. Then run "sekisho source check".',
    ],
  };
}

function identifierOf(name: string): string {
  const words = fold(name).match(/[\p{L}\p{N}][\p{L}\p{M}\p{N}]*/gu) ?? ['data'];
  return [...words.join('_')].slice(0, 60).join('');
}
