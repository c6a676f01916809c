import { CellError } from '../../formats/cells/cell-error.js';
import { parseDestination } from '../../formats/cells/countries.js';
import { parsePeriod } from '../../formats/cells/periods.js';
import type { Sheet } from '../../formats/sheet.js';
import { fold, IDENTIFIER } from '../../protocol/names.js';
import type { GridOptions } from './data-id-grid.js';
import { openNamedColumns } from './named-columns.js';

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

export const CERTIFY_HEADER = ['Application type', 'Country', 'Data IDs', 'Valid for'] as const;
const NAME = new RegExp(IDENTIFIER.pattern, 'u');

export function parseName(text: string): string {
  if (!NAME.test(fold(text))) throw new CellError(`A type or a data ID is ${IDENTIFIER.description}.`);
  return fold(text);
}

function parseDataIds(text: string): string[] {
  return fold(text)
    .split(/[ ,;/、]+/)
    .filter(Boolean)
    .map(parseName);
}

export async function readCertifyTable(sheet: Sheet, file: string, { issues }: GridOptions): Promise<CertifyRow[]> {
  const opened = await openNamedColumns(sheet, CERTIFY_HEADER, [], issues);
  if (!opened) return [];
  const { table, at } = opened;
  const rows: CertifyRow[] = [];
  for await (const batch of table.body(issues)) {
    for (const row of batch) {
      const type = table.require(row, at['Application type'], parseName, issues);
      const destination = table.require(row, at.Country, parseDestination, issues);
      const dataIds = table.require(row, at['Data IDs'], parseDataIds, issues);
      const period = table.require(row, at['Valid for'], parsePeriod, issues);
      if (type && destination && dataIds && period) {
        rows.push({ file, row: row.number, type, destination, dataIds, validFor: period.text });
      }
    }
  }
  return rows;
}
