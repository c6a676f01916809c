import { quote } from '../../protocol/errors.js';
import { fold, IDENTIFIER } from '../../protocol/names.js';
import { CellError, readCell } from '../cells/cell-error.js';
import { parseDestination } from '../cells/countries.js';
import { parsePeriod } from '../cells/periods.js';
import type { Sheet } from '../files/sheet.js';
import { headerKey, headerWith, Table } from '../files/table.js';
import type { GridOptions } from './data-id-grid.js';

/** One row of a CA's certify table: what its country's applications of one type may ask for in one place. */
export interface CertifyRow {
  file: string;
  row: number;
  type: string;
  /** A country, a group or `*`. */
  destination: string;
  dataIds: string[];
  validFor: string;
}

const HEADERS = ['Application type', 'Country', 'Data IDs', 'Valid for'];
const NAME = new RegExp(IDENTIFIER.pattern, 'u');

export function parseName(text: string): string {
  if (!NAME.test(fold(text))) throw new CellError(`${quote(text)} is not a name: use ${IDENTIFIER.description}.`);
  return fold(text);
}

function parseDataIds(text: string): string[] {
  return fold(text)
    .split(/[ ,;/、]+/)
    .filter(Boolean)
    .map(parseName);
}

export async function readCertifyTable(sheet: Sheet, file: string, { issues }: GridOptions): Promise<CertifyRow[]> {
  const table = await Table.open(sheet, headerWith(HEADERS));
  const keys = table.header.cells.map(headerKey);
  const indexes = HEADERS.map((name) => keys.indexOf(headerKey(name)));
  const missing = HEADERS.filter((_, position) => indexes[position] === -1);
  if (missing.length > 0) {
    const message = `The header lacks ${missing.map(quote).join(' and ')}. It needs: ${HEADERS.join(', ')}.`;
    issues.add({ file: sheet.file, row: table.header.number }, message);
    return [];
  }
  table.checkRepeats(
    [...keys.keys()].filter((index) => keys[index] !== ''),
    issues,
  );

  const rows: CertifyRow[] = [];
  for await (const batch of table.body(issues)) {
    for (const row of batch) {
      const cell = <T>(position: number, parse: (text: string) => T): T | undefined => {
        const index = indexes[position]!;
        const text = row.cells[index];
        if (text) return readCell(text, parse, issues, () => table.place(row, index));
        issues.add(table.place(row, index), 'The cell is blank. Every row needs all four cells.');
        return undefined;
      };
      const [type, destination] = [cell(0, parseName), cell(1, parseDestination)];
      const [dataIds, period] = [cell(2, parseDataIds), cell(3, parsePeriod)];
      if (type && destination && dataIds && period) {
        rows.push({ file, row: row.number, type, destination, dataIds, validFor: period.text });
      }
    }
  }
  return rows;
}
