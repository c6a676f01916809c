import { parsePeriod } from '../../formats/cells/periods.js';
import { parsePrivacy } from '../../formats/cells/words.js';
import type { Sheet } from '../../formats/sheet.js';
import type { RuleTable, TableKind } from '../../protocol/messages/basic-policy.js';
import { type GridOptions, openDataIdGrid } from './data-id-grid.js';
import { formatExpiry, parseExpiry } from './expiry-cell.js';

/** From a cell as it was typed to its standard spelling. */
const STANDARD_SPELLING: Record<TableKind, (text: string) => string> = {
  expiry: (text) => formatExpiry(parseExpiry(text)),
  privacy: (text) => (parsePrivacy(text) ? 'Privacy' : 'Non-privacy'),
  cache: (text) => parsePeriod(text).text,
};

export async function readRuleTable(
  sheet: Sheet,
  identity: Pick<RuleTable, 'kind' | 'type' | 'file'>,
  options: GridOptions,
): Promise<RuleTable> {
  const { issues } = options;
  const spell = STANDARD_SPELLING[identity.kind];
  const { table, columns, checkRow } = await openDataIdGrid(sheet, spell, options);
  const rows: RuleTable['rows'] = [];
  for await (const batch of table.body(issues)) {
    for (const row of batch) {
      if (!checkRow(row)) continue;
      const rule = (row.cells[table.first] ?? '').normalize('NFKC').replace(/\s+/g, ' ');
      const cells = columns.map(({ index }) => table.read(row, index, spell, issues) ?? '');
      rows.push({ row: row.number, rule, cells });
    }
  }
  return { ...identity, columns: columns.map(({ dataId }) => dataId), rows };
}
