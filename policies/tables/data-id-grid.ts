import { parses } from '../../formats/cells/cell-error.js';
import { isTotalLabel } from '../../formats/cells/totals.js';
import { isAlsoName } from '../../formats/cells/words.js';
import { FILE_LIMITS, type Sheet, type SheetRow } from '../../formats/sheet.js';
import { filledCells, firstColumn, Table } from '../../formats/table.js';
import type { Issues } from '../../protocol/input/issues.js';
import { suggest } from '../../protocol/input/suggest.js';
import { OTHER_DATA } from '../../protocol/messages/basic-policy.js';
import { fold } from '../../protocol/names.js';

const FIRST_COLUMN = "The first column must hold each row's name or owner. Add one before it.";

/** An answer in a consent list, which is as likely to be an id or part of a title. */
const ONE_OR_ZERO = /^[01](?:\.0)?$/;
/** What a number follows in a title: "Version,1". */
const TITLE_LABEL = /:$|^(?:version|ver\.?|revision|rev\.?|page|seite|fassung|版|版数|版本|页|버전|페이지)$/;

export interface GridOptions {
  /** The model's data IDs, where it is known. */
  dataIds?: readonly string[];
  issues: Issues;
}

/** A table whose first column names the row, and whose further columns are data IDs. */
export interface DataIdGrid {
  table: Table;
  columns: { index: number; dataId: string }[];
  /** Notes whatever would take a value out of force in silence. False for a row that is only a comment. */
  checkRow: (row: SheetRow) => boolean;
}

export async function openDataIdGrid(
  sheet: Sheet,
  parseCell: (text: string) => unknown,
  { dataIds, issues }: GridOptions,
): Promise<DataIdGrid> {
  const isValue = (cell: string): boolean => parses(cell, parseCell);
  const known = new Map(dataIds?.map((dataId) => [fold(dataId), dataId]));
  const isNumericAnswer = (cell: string): boolean => cell.length <= 3 && ONE_OR_ZERO.test(fold(cell)) && isValue('1');
  const isValueInHeader = (cell: string, before = ''): boolean =>
    isValue(cell) && !known.has(fold(cell)) && !(isNumericAnswer(cell) && TITLE_LABEL.test(fold(before)));
  const table = await Table.open(sheet, (rows) => findHeader(rows, isValueInHeader, known), true);
  const { header, first } = table;
  const columns: DataIdGrid['columns'] = [];
  const gaps: number[] = [];
  for (const [index, name] of header.cells.entries()) {
    if (index <= first) continue;
    const fault = (message: string): void => issues.add(table.place(header, index), message, name);
    if (name === '') gaps.push(index);
    else if (isValueInHeader(name)) fault('This is a value, where a data ID should be. Is the header row missing?');
    else if (!dataIds || fold(name) === OTHER_DATA || known.has(fold(name))) {
      columns.push({ index, dataId: known.get(fold(name)) ?? name.normalize('NFKC') });
    } else fault(`This is no data ID of the model. ${suggest(name, dataIds)}`);
  }
  if (header.cells.slice(first + 1).every((name) => name === '')) {
    const message = 'The header names no data ID. Separate its cells with commas, semicolons or tabs.';
    issues.add(table.place(header, first), message, header.cells[first]);
  }
  for (const { index, dataId } of columns) {
    const earlier = columns.find((other) => fold(other.dataId) === fold(dataId))!.index;
    if (earlier < index) table.noteRepeat(index, earlier, issues);
  }
  if (known.has(fold(header.cells[first] ?? '')) || header.cells[first] === OTHER_DATA)
    issues.add(table.place(header, first), `This is a data ID. ${FIRST_COLUMN}`, header.cells[first]);

  const checkRow = (row: SheetRow): boolean => {
    for (const index of gaps) {
      const text = row.cells[index];
      if (text) issues.add(table.place(row, index), 'This column has no header. Give it a data ID.', text);
    }
    const name = row.cells[first] ?? '';
    const fault = (message: string): void => issues.add(table.place(row, first), message, name);
    // "007", "1" and "N" are fair names, although they would also pass for values.
    if (!/^(?:\d{2,}|\p{L})$/u.test(name) && isValue(name) && !isNumericAnswer(name) && !isAlsoName(name))
      fault(`This is a value. ${FIRST_COLUMN}`);
    if (isTotalLabel(name) && row.cells.some(isNumericAnswer)) fault('This looks like a row of totals. Remove it.');
    if (row.cells.some((cell, index) => index !== first && cell !== '')) return true;
    // A line with the wrong separator, or none, would otherwise pass for a row that says nothing.
    const tails = [...name.matchAll(/[\s,;|]+/g)]
      .slice(0, 50)
      .map(({ index, 0: gap }) => ({ gap, tail: name.slice(index + gap.length).split(/[,;|\t]/, 1)[0]! }))
      // "Patient 1" is a name.
      .filter(({ gap, tail }) => /[,;|\t]/.test(gap) || !isNumericAnswer(tail));
    const comment = name.startsWith('# ');
    const unsplit = sheet.separator !== undefined && row.cells.length === 1 && !comment && /[\s,;]/.test(name);
    if (unsplit || tails.some(({ tail }) => isValue(tail)))
      fault('The row has one cell only. Separate its name from its values as the header does.');
    return !comment;
  };
  return { table, columns, checkRow };
}

/**
 * The header is among the rows above the first that holds a value, so a row of rules is never passed over as a title.
 * It is the first of them that is most like one: with known data IDs, then with nothing but names, then the fullest.
 */
function findHeader(
  rows: SheetRow[],
  isValue: (cell: string, before?: string) => boolean,
  known: Map<string, string>,
): SheetRow {
  let best: { row: SheetRow; score: number } | undefined;
  for (const [position, row] of rows.entries()) {
    const first = firstColumn(rows.slice(position));
    const further = row.cells.slice(first + 1).filter((cell) => cell !== '');
    if (further.some((cell, at) => isValue(cell, further[at - 1] ?? row.cells[first]))) return best?.row ?? row;
    const marks = 2 * Number(further.some((cell) => known.has(fold(cell)))) + Number(further.every(isName));
    const score = marks * FILE_LIMITS.columns + filledCells(row).length;
    if (further.length > 0 && score > (best?.score ?? 0)) best = { row, score };
  }
  return best?.row ?? rows[0]!;
}

function isName(cell: string): boolean {
  return /^(?:\*|\p{L}[\p{L}\p{N}_.-]*(?: \w+)?)$/u.test(fold(cell));
}
