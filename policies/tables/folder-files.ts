import { readdir, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { readCell } from '../../formats/cells/cell-error.js';
import { chooseSheet, openSheet, openWorkbook } from '../../formats/open-sheet.js';
import { FILE_LIMITS, inMiB, type NamedSheet, type Sheet } from '../../formats/sheet.js';
import { fileError, InputError, type Issue, type Issues } from '../../protocol/input/issues.js';
import { nearest } from '../../protocol/input/suggest.js';
import { TABLE_KINDS } from '../../protocol/messages/basic-policy.js';
import { fold } from '../../protocol/names.js';
import { isXacmlName } from '../xacml/files.js';
import { parseName } from './certify-table.js';

const TABLE_NAMES = [...TABLE_KINDS, 'certify', 'consent'] as const;
type TableName = (typeof TABLE_NAMES)[number];

const READ = ['csv', 'tsv', 'xlsx'];
/** Someone who saves a table as one of these expects it to be read. */
const TABLE_LIKE = [...READ, '', 'cvs', 'xls', 'xlsm', 'xlsb', 'xslx', 'ods', 'numbers', 'txt', 'json', 'yaml', 'yml'];
const DOCUMENTS = ['md', 'pdf', 'doc', 'docx', 'html'];
/** Dot files, the lock files of office programs, and editors' backups. */
const LITTER = /^\.|^~\$|~$|^(?:thumbs\.db|desktop\.ini|__macosx)$/i;

export interface FoundTable {
  name: TableName;
  /** The application type, or null for all. */
  type: string | null;
  /** How decisions cite it: its path within the folder, with its sheet where it shares a workbook. */
  file: string;
  sheet: Sheet;
}

/** A rules file, or an XACML one. */
export interface FoundRules extends Pick<FoundTable, 'type' | 'file'> {
  path: string;
}

/**
 * Finds the tables of a policy folder, or of one workbook that stands for it. A table that is passed over could only
 * loosen the policy, so a name that is nearly a table's is an error, and any other file of tables a warning.
 */
export async function findTables(
  folder: string,
  issues: Issues,
  warnings: Issue[],
): Promise<(FoundTable | FoundRules)[]> {
  const isWorkbook = /\.xlsx$/i.test(folder) && (await stat(folder).catch(() => undefined))?.isFile();
  const search = new Search(isWorkbook ? dirname(folder) : folder, issues, warnings);
  if (!isWorkbook) await search.folder('', null);
  else if (!(await search.workbook(basename(folder), null)))
    issues.add({ file: folder }, `No sheet is named after a table: ${TABLE_NAMES.join(', ')}.`);
  return [...search.found, ...search.rules, ...search.xacml];
}

class Search {
  readonly found: FoundTable[] = [];
  readonly rules: FoundRules[] = [];
  readonly xacml: FoundRules[] = [];

  constructor(
    private readonly root: string,
    private readonly issues: Issues,
    private readonly warnings: Issue[],
  ) {}

  async folder(path: string, type: string | null): Promise<void> {
    const folder = join(this.root, path);
    const fail = (file: string) => (cause: unknown) => Promise.reject(fileError(file, cause));
    for (const name of (await readdir(folder).catch(fail(folder))).filter((entry) => !LITTER.test(entry)).sort()) {
      const file = path === '' ? name : `${path}/${name}`;
      const place = { file: join(this.root, file) };
      await this.issues.gather(async () => {
        if (!(await stat(place.file).catch(fail(place.file))).isDirectory()) return this.#file(file, type);
        if (type !== null)
          return this.issues.add(
            place,
            `A folder inside that of the type "${type}" is not read. Move it out of the policy folder.`,
          );
        if (TABLE_NAMES.some((table) => table === fold(name)))
          return this.issues.add(
            place,
            `A folder stands for an application type, and this one is named like a table. Save the table as ${fold(name)}.csv.`,
          );
        const named = readCell(name, parseName, this.issues, () => place);
        if (named !== undefined) await this.folder(file, named);
      });
    }
  }

  /** Takes the sheets that are named after tables. Returns whether it found a table. */
  async workbook(file: string, type: string | null, named?: TableName): Promise<boolean> {
    const path = join(this.root, file);
    const sheets = await openWorkbook(path, { maxBytes: FILE_LIMITS.workbookBytes });
    const tables = sheets.map((sheet) => ({ sheet, table: tableOfSheet(sheet.name, type) }));
    if (named && !tables.some(({ table }) => table)) {
      this.#addSheet({ name: named, type, file }, { ...chooseSheet(path, sheets), file: path });
      return true;
    }
    if (named && !tables.some(({ table }) => table?.name === named)) {
      throw new InputError([
        { file: path, message: `The file is named "${named}", but its sheet after another table. Rename one of them.` },
      ]);
    }
    for (const { sheet, table } of tables) {
      const meant = resembles(fold(sheet.name));
      if (table) this.#addSheet({ ...table, file: `${file}[${sheet.name}]` }, sheet);
      else if (meant)
        this.issues.add(
          { file: sheet.file },
          `This sheet's name is nearly a table's. Name it "${meant}" or "<type>.${meant}", or remove it.`,
        );
      else this.warnings.push({ file: sheet.file, message: "This sheet is not read: its name is not a table's." });
    }
    return tables.some(({ table }) => table);
  }

  async #file(file: string, type: string | null): Promise<void> {
    const path = join(this.root, file);
    const [, stem = '', extension = ''] = /^(.*?)(?:\.([^.]*))?$/.exec(fold(basename(file))) ?? [];
    const name = TABLE_NAMES.find((table) => table === stem);
    const meant = DOCUMENTS.includes(extension)
      ? undefined
      : (resembles(TABLE_LIKE.includes(extension) ? stem : '') ??
        TABLE_NAMES.find((table) => table === stem.split('.')[0]));
    if (isXacmlName(file)) {
      // People keep such files in a folder of that name. Taken for a type's, they would guard nothing.
      this.xacml.push({ type: type === 'xacml' ? null : type, file, path });
    } else if (stem === 'rules' && /^ya?ml$/.test(extension) && !this.rules.some((found) => found.type === type)) {
      this.rules.push({ type, file, path });
    } else if (!DOCUMENTS.includes(extension) && !meant && nearest(stem.split(/[^a-z]/)[0]!, ['rules'])) {
      this.issues.add(
        { file: path },
        'This file would not be read. Keep all rules in one rules.yaml, and move it out of the folder.',
      );
    } else if (name && READ.includes(extension) && extension !== 'xlsx') {
      this.#add({ name, type, file, sheet: await openSheet(path, { maxBytes: limitOf(name) }) });
    } else if (extension === 'xlsx' && (name || !meant)) {
      await this.workbook(file, type, name);
    } else if (meant) {
      this.issues.add(
        { file: path },
        `This name is nearly a table's, and the file would not be read. Save it as ${meant}.csv or ${meant}.xlsx, or move it out of the folder.`,
      );
    } else if (TABLE_LIKE.includes(extension) && !/^(?:readme|licen[cs]e)$/.test(stem)) {
      this.warnings.push({ file: path, message: "This file is not read: its name is not a table's." });
    }
  }

  #addSheet(table: Omit<FoundTable, 'sheet'>, sheet: NamedSheet): void {
    const limit = limitOf(table.name);
    if (sheet.bytes > limit)
      this.issues.add({ file: sheet.file }, `Unpacked, the sheet is larger than the limit of ${inMiB(limit)}.`);
    else this.#add({ ...table, sheet });
  }

  #add(table: FoundTable): void {
    const twin = this.found.find(({ name, type }) => name === table.name && type === table.type);
    if (twin) this.issues.add({ file: table.sheet.file }, `${twin.file} is the same table. Keep one.`);
    else this.found.push(table);
  }
}

function limitOf(name: TableName): number {
  return name === 'consent' ? FILE_LIMITS.listBytes : FILE_LIMITS.ruleTableBytes;
}

/** A sheet's name cannot hold a slash, so a type's table is "health-research.expiry". */
export function tableOfSheet(
  sheetName: string,
  folderType: string | null,
): Pick<FoundTable, 'name' | 'type'> | undefined {
  const [, type, last] =
    /^(?:([\p{L}\p{N}][\p{L}\p{N}_.-]*)\.)?([a-z]+)$/u.exec(fold(sheetName).replace(/\.csv$/, '')) ?? [];
  const name = TABLE_NAMES.find((table) => table === last);
  return name && (type === undefined || folderType === null) ? { name, type: type ?? folderType } : undefined;
}

/** The table that a name holds, or that one of its words is a slip for. */
function resembles(name: string): string | undefined {
  const words = name.split(/[^a-z]+/).filter((word) => word.length > 3);
  const slip = (word: string): string | undefined =>
    nearest(word, TABLE_NAMES) ?? TABLE_NAMES.find((table) => word.startsWith(table.slice(0, -1)));
  return TABLE_NAMES.find((table) => name.includes(table)) ?? words.map(slip).find(Boolean);
}

/** A consent list that is given by itself. In a workbook it is the sheet asked for, the type's own, or the only one. */
export async function openConsentSheet(file: string, type: string, wanted: string | undefined): Promise<Sheet> {
  const options = { maxBytes: FILE_LIMITS.listBytes };
  if (!/\.xlsx$/i.test(file)) return openSheet(file, { ...options, sheet: wanted });
  const sheets = await openWorkbook(file, options);
  const own = [`${type}.consent`, 'consent'].find((name) => sheets.some((sheet) => fold(sheet.name) === name));
  const sheet = chooseSheet(file, sheets, wanted ?? own);
  const named = tableOfSheet(sheet.name, null)?.type ?? type;
  if (named !== type && wanted === undefined)
    throw new InputError([
      {
        file: sheet.file,
        message: `This sheet is named for the type "${named}", not "${type}". If it is meant, choose it with "sheet".`,
      },
    ]);
  return sheet;
}
