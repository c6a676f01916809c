import type { FieldType } from '../../../protocol/model.js';
import type { Dialect, Run } from './dialects/dialect.js';
import type { Cell, Column } from './values/column.js';

const ROWS = 5000;
const CELL_BYTES = 1000;

/** Some of a column's smaller cells, as they are selected for a field of this type. It needs no key. */
export async function sampleOf(run: Run, dialect: Dialect, column: Column, type: FieldType): Promise<Cell[]> {
  const size = dialect.size(column, type === 'structured' ? type : 'string');
  const first = `(select ${dialect.selected(column, type)} as cell, ${size ?? 0} as size from ${dialect.from} where ${column.sql} is not null limit ${ROWS})`;
  return (await run(`select cell from ${first} first_rows where size <= ${CELL_BYTES}`)).map(([cell]) => cell!);
}
