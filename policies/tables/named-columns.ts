import type { Sheet } from '../../formats/sheet.js';
import { headerWith, Table } from '../../formats/table.js';
import { quote } from '../../protocol/errors.js';
import type { Issues } from '../../protocol/input/issues.js';
import { suggest } from '../../protocol/input/suggest.js';

/** Opens a table whose headers are fixed, in any order. `at` gives each one's column, or -1 for an optional one that is absent. */
export async function openNamedColumns<N extends string>(
  sheet: Sheet,
  required: readonly N[],
  optional: readonly N[],
  issues: Issues,
): Promise<{ table: Table; at: Record<N, number> } | undefined> {
  const names = [...required, ...optional];
  const table = await Table.open(sheet, headerWith(names));
  const at = Object.fromEntries(names.map((name) => [name, table.find(name, issues)])) as Record<N, number>;
  const missing = required.filter((name) => at[name] < 0);
  if (missing.length > 0) {
    issues.add(
      { file: sheet.file, row: table.header.number },
      `The header lacks ${missing.map(quote).join(' and ')}. It needs: ${required.join(', ')}.`,
    );
    return undefined;
  }
  // A column that is not understood may be a condition that its author believes to be in force.
  for (const [index, name] of table.header.cells.entries()) {
    if (
      name === '' ||
      /^(?:notes?|comments?|備考|bemerkung(?:en)?|비고|备注)$/i.test(name) ||
      Object.values(at).includes(table.find(name, issues))
    )
      continue;
    issues.add(
      table.place(table.header, index),
      `This column is not known. ${suggest(name, [...names, 'Note'])}`,
      name,
    );
  }
  return { table, at };
}
