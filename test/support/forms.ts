import iconv from 'iconv-lite';

export interface Form {
  separator?: string;
  lineEnd?: string;
  encoding?: string;
  mark?: boolean;
  declared?: boolean;
  quoteAll?: boolean;
}

/** A grid as some program would save it. */
export function saved(rows: string[][], form: Form = {}) {
  const { separator = ',', lineEnd = '\n', encoding = 'utf-8', mark = false, declared, quoteAll } = form;
  const quoted = (cell: string) =>
    quoteAll || cell.includes(separator) || /["\r\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell;
  const lines = [...(declared ? [`sep=${separator}`] : []), ...rows.map((row) => row.map(quoted).join(separator))];
  return iconv.encode(lines.join(lineEnd) + lineEnd, encoding, { addBOM: mark });
}

export const fullWidth = (text: string) =>
  text.replace(/[!-~]/g, (narrow) => String.fromCharCode(narrow.charCodeAt(0) + 0xfee0)).replaceAll(' ', '\u3000');

const widthOf = (rows: string[][]) => Math.max(...rows.map(({ length }) => length));

/** What people do to a grid before they save it. */
export const LAYOUTS = {
  'a title above the header': (rows) => [['Transfer rules, 2026'], ['Approved on 1 April'], [], ...rows],
  'a title as wide as the table': (rows) => [['Transfer rules', ...Array(widthOf(rows) - 1).fill('')], ...rows],
  'empty rows': (rows) => rows.flatMap((row) => [[], row, Array(widthOf(rows)).fill('')]),
  'empty columns': (rows) => rows.map((row) => (row.length > 1 ? ['', row[0], '', ...row.slice(1), '', ''] : row)),
  'stray spaces': (rows) => rows.map((row) => row.map((cell) => `  ${cell} `)),
} satisfies Record<string, (rows: string[][]) => string[][]>;
