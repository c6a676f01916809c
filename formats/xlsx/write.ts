import stringWidth from 'string-width';

type Cell = string | number | { value: string; backgroundColor: string };

/** Rows by the name of their sheet. The first row is the header. */
export type Sheets = Record<string, Cell[][]>;

/** Text is stored as text, so none is run as a formula and no id loses its zeros. */
export async function toWorkbook(sheets: Sheets): Promise<Buffer> {
  const { default: writeExcelFile } = await import('write-excel-file/node');
  const textOf = (cell: Cell = ''): string => (typeof cell === 'object' ? cell.value : String(cell));
  const workbook = Object.entries(sheets).map(([sheet, rows]) => ({
    sheet,
    stickyRowsCount: 1,
    columns: (rows[0] ?? []).map((_, column) => ({
      width: Math.min(90, 2 + Math.max(...rows.slice(0, 1000).map((row) => stringWidth(textOf(row[column]))))),
    })),
    data: rows.map((row, index) =>
      row.map((cell) =>
        typeof cell === 'number'
          ? { value: cell, type: Number }
          : {
              ...(typeof cell === 'object' && cell),
              value: textOf(cell),
              type: String,
              format: '@',
              ...(index === 0 && { fontWeight: 'bold' as const }),
            },
      ),
    ),
  }));
  return writeExcelFile(workbook).toBuffer();
}
