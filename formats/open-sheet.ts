import { stat } from 'node:fs/promises';
import { extname } from 'node:path';
import { fileError, InputError } from '../protocol/input/issues.js';
import { suggest } from '../protocol/input/suggest.js';
import { fold } from '../protocol/names.js';
import { openCsv, unfinishedBytes } from './csv.js';
import { readHead } from './encoding.js';
import { FILE_LIMITS, headOf, inMiB, type NamedSheet, MustReadAgain, type Sheet, type SheetOptions } from './sheet.js';
import { lastLineEnd } from './text-file.js';

const ZIP = '504b0304';
/** Both the old binary format and a workbook with a password start so. */
const COMPOUND_FILE = 'd0cf11e0';
const JSON_LINES = ['.jsonl', '.ndjson'];

/** The one way in for policy tables, consent lists, owner lists and data files. */
export async function openSheet(file: string, options: SheetOptions): Promise<Sheet> {
  const extension = extname(file).toLowerCase();
  const { size, zipped } = await inspect(
    file,
    extension === '.json' ? Math.min(options.maxBytes, FILE_LIMITS.jsonBytes) : options.maxBytes,
  );
  if (zipped || extension === '.xlsx') return chooseSheet(file, await openWorkbook(file, options), options.sheet);
  const isJson = extension === '.json' || JSON_LINES.includes(extension);
  return (isJson ? (await import('./json.js')).openJson : openCsv)(file, options.length ?? size, options);
}

/**
 * How many of a file's first `size` bytes are records with their line ends. Undefined for a file that can only be read whole:
 * a workbook, or one JSON document.
 */
export async function completeLength(file: string, size: number, options: SheetOptions): Promise<number | undefined> {
  const extension = extname(file).toLowerCase();
  if (['.xlsx', '.json'].includes(extension) || (await inspect(file, options.maxBytes)).zipped) return undefined;
  const length = await lastLineEnd(file, size, options.encoding);
  if (!length || JSON_LINES.includes(extension)) return length;
  const after = options.after && options.after.bytes <= length ? options.after : undefined;
  for (const from of new Set([after, undefined])) {
    try {
      return length - (await unfinishedBytes(file, { ...options, length, after: from }));
    } catch (error) {
      // Reading these lines will report what is wrong with them.
      if (error instanceof InputError) break;
      if (!(error instanceof MustReadAgain)) throw error;
    }
  }
  return length;
}

/** The sheets of an xlsx file that hold anything. */
export async function openWorkbook(file: string, options: SheetOptions): Promise<NamedSheet[]> {
  const maxBytes = Math.min(options.maxBytes, FILE_LIMITS.workbookBytes);
  await inspect(file, maxBytes);
  const filled: NamedSheet[] = [];
  for (const sheet of await (await import('./xlsx/workbook.js')).readWorkbook(file, { ...options, maxBytes })) {
    if ((await headOf(sheet, 1)).length > 0) filled.push(sheet);
  }
  return filled;
}

export function chooseSheet(file: string, sheets: NamedSheet[], wanted?: string): NamedSheet {
  const names = sheets.map(({ name }) => name);
  const [chosen, another] = wanted === undefined ? sheets : sheets.filter(({ name }) => fold(name) === fold(wanted));
  if (chosen && !another) return chosen;
  const message =
    sheets.length === 0
      ? 'The workbook is empty.'
      : wanted === undefined
        ? `The workbook has several sheets (${names.join(', ')}). Keep one, name one after its table, or choose with "sheet".`
        : `The workbook has no sheet "${wanted}" with anything in it. ${suggest(wanted, names)}`;
  throw new InputError([{ file, message }]);
}

async function inspect(file: string, maxBytes: number): Promise<{ size: number; zipped: boolean }> {
  const refuse = (message: string): never => {
    throw new InputError([{ file, message }]);
  };
  try {
    const stats = await stat(file);
    if (!stats.isFile()) refuse('A file is needed here.');
    if (stats.size > maxBytes) refuse(`The file is larger than the limit of ${inMiB(maxBytes)}.`);
    const signature = (await readHead(file)).toString('hex', 0, 4);
    if (signature === COMPOUND_FILE)
      refuse('This is an old .xls file, or a workbook with a password. Save it as .xlsx without one.');
    return { size: stats.size, zipped: signature === ZIP };
  } catch (cause) {
    throw cause instanceof InputError ? cause : fileError(file, cause);
  }
}
