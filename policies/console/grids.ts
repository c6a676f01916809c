import { parse } from 'node:path';
import { Readable } from 'node:stream';
import { chooseSheet, openSheet, openWorkbook } from '../../formats/open-sheet.js';
import { FILE_LIMITS, type Sheet, trimCell } from '../../formats/sheet.js';
import type { Grid } from '../../protocol/console/policy-routes.js';
import { quote } from '../../protocol/errors.js';
import { InputError, type Issues } from '../../protocol/input/issues.js';
import { fold } from '../../protocol/names.js';
import type { PolicyHolder } from '../holder.js';
import { CERTIFY_HEADER } from '../tables/certify-table.js';
import { type FoundTable, tableOfSheet } from '../tables/folder-files.js';
import { type PolicyFolder, readTables } from '../tables/folder.js';

const MAX_CELLS = 1_000_000;

/** Stored tables as an admin would type them. */
export function gridsOf({ tables, certify }: PolicyFolder): Grid[] {
  const grids: Grid[] = tables.map(({ kind, type, columns, rows }) => ({
    name: kind,
    type,
    rows: [['Rule', ...columns], ...rows.map(({ rule, cells }) => [rule, ...cells])],
  }));
  if (certify.length === 0) return grids;
  const rows = certify.map(({ type, destination, dataIds, validFor }) => [
    type,
    destination,
    dataIds.join(' '),
    validFor,
  ]);
  return [...grids, { name: 'certify', type: null, rows: [[...CERTIFY_HEADER], ...rows] }];
}

/** Reads grids as the reader of files does. An issue's `file` is the grid's place in the list. */
export function readGrids(grids: readonly Grid[], { role, dataIds }: PolicyHolder): Promise<PolicyFolder> {
  const find = (issues: Issues): Promise<FoundTable[]> => {
    const found = grids.map(({ name, type, rows }, index) => ({
      name,
      type: type === null ? null : fold(type),
      file: `${type === null ? '' : `${fold(type)}/`}${name}.csv`,
      sheet: sheetOf(String(index), rows),
    }));
    for (const table of found.filter(({ file }, index) => found.findIndex((other) => other.file === file) < index))
      issues.add({ file: table.sheet.file }, `${table.file} is the same table. Keep one.`);
    return Promise.resolve(found);
  };
  return readTables(role === 'ca' ? 'national' : 'local', find, { dataIds, holder: role });
}

/** A file's cells as they stand, for an admin to see and mend. A table's name comes from its sheet's, or its file's. */
export async function gridsIn(
  file: string,
  givenName: string,
): Promise<(Omit<Grid, 'name'> & { name: Grid['name'] | null })[]> {
  const options = { maxBytes: FILE_LIMITS.ruleTableBytes };
  const sheets = file.endsWith('.xlsx')
    ? await openWorkbook(file, options)
    : [{ ...(await openSheet(file, options)), name: '' }];
  const named = sheets.filter(({ name }) => tableOfSheet(name, null));
  // A sheet that was passed over, or taken for another table, would loosen the policy in silence.
  const ofFile = tableOfSheet(parse(givenName).name, null)?.name;
  const keys = named.map(({ name }) => JSON.stringify(tableOfSheet(name, null)));
  const stray = sheets.find(
    (sheet) =>
      named.length > 0 && (!named.includes(sheet) || keys.indexOf(keys[named.indexOf(sheet)]!) < named.indexOf(sheet)),
  );
  if (stray)
    throw new InputError([
      { file, message: `The sheet ${quote(stray.name)} is no table's, or a second of one. Rename it, or remove it.` },
    ]);
  if (ofFile && named.length > 0 && !named.some(({ name }) => tableOfSheet(name, null)?.name === ofFile))
    throw new InputError([
      { file, message: `The file is named "${ofFile}", but its sheet after another table. Rename one of them.` },
    ]);
  const grids = [];
  for (const sheet of named.length > 0
    ? named
    : [
        chooseSheet(
          file,
          sheets.map((one) => ({ bytes: 0, ...one })),
        ),
      ]) {
    const table = tableOfSheet(sheet.name, null) ?? tableOfSheet(parse(givenName).name, null);
    if (table?.name === 'consent')
      throw new InputError([{ file, message: 'A consent list is imported on the page of owners. Leave it out here.' }]);
    grids.push({ name: table?.name ?? null, type: table?.type ?? null, rows: await cellsOf(sheet) });
  }
  return grids;
}

/** Empty rows stay, so that a row has the number that it has in the spreadsheet. */
async function cellsOf(sheet: Sheet): Promise<string[][]> {
  const rows: string[][] = [];
  let width = 0;
  for await (const batch of sheet.rows()) {
    for (const { number, cells, merged } of batch) {
      const row = [...cells];
      // A merged title is one cell; a merged value counts in every place that it covers.
      if (cells.filter(Boolean).length > 1 || [...(merged?.keys() ?? [])].includes(0))
        for (const [index, text] of merged ?? []) row[index] = text;
      width = Math.max(width, row.length);
      if (number > 50_000 || number * width > MAX_CELLS)
        throw new InputError([
          { file: sheet.file, message: 'The table is too large to edit here. Use "sekisho policy load".' },
        ]);
      rows[number - 1] = Array.from(row, (cell) => cell ?? '');
    }
  }
  return Array.from(rows, (row) => row ?? []);
}

function sheetOf(file: string, rows: readonly string[][]): Sheet {
  const filled = rows
    .map((cells, index) => ({ number: index + 1, cells: cells.map(trimCell) }))
    .filter(({ cells }) => cells.some(Boolean));
  return { file, rows: () => Readable.from([structuredClone(filled)]) };
}
