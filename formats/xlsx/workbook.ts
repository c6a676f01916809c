import type { NamedSheet, SheetOptions } from '../sheet.js';
import { Archive, damaged } from './archive.js';
import type { Book } from './cell.js';
import { numberFormat, type NumberFormat } from './number-formats.js';
import { relationsOf } from './relations.js';
import { RichText } from './rich-text.js';
import { openWorksheet } from './worksheet.js';

// The readers on npm unpack a workbook whole, and drop what a policy table cannot do without: merged cells, the
// format that gives an id its leading zeros, and the difference between an empty cell and an uncalculated formula.

export async function readWorkbook(file: string, { maxBytes, skip = 0 }: SheetOptions): Promise<NamedSheet[]> {
  const archive = await Archive.open(file, maxBytes);
  const main = (await relationsOf(archive, '')).find(({ kind }) => kind === 'officeDocument');
  if (!main?.part.endsWith('.xml')) throw damaged(file, 'it holds no workbook');
  const relations = await relationsOf(archive, main.part);
  // Some writers name a part and leave it out.
  const partOf = (kind: string): string | undefined =>
    relations.find((relation) => relation.kind === kind && archive.has(relation.part))?.part;

  const book: Book = {
    archive,
    strings: await readStrings(archive, partOf('sharedStrings')),
    formats: await readFormats(archive, partOf('styles')),
    date1904: false,
    neverCalculated: false,
  };
  const sheets: NamedSheet[] = [];
  await archive.read(main.part, {
    open(element, attributes) {
      if (element === 'workbookPr' && isTrue(attributes['date1904'])) book.date1904 = true;
      // A library asks to have its formulas worked out on opening. Excel, once it has done so, saves their order.
      if (element === 'calcPr') book.neverCalculated = isTrue(attributes['fullCalcOnLoad']) && !partOf('calcChain');
      if (element !== 'sheet') return;
      const id = Object.entries(attributes).find(([name]) => name.endsWith(':id'))?.[1];
      const relation = relations.find((candidate) => candidate.id === id);
      const name = attributes['name'] ?? '';
      if (!relation) throw new Error(`its sheet ${name} is missing`);
      if (relation.kind !== 'worksheet') return;
      sheets.push({
        name,
        bytes: archive.sizeOf(relation.part),
        ...openWorksheet(book, relation.part, `${file}[${name}]`, skip),
      });
    },
  });
  return sheets;
}

function isTrue(attribute: string | undefined): boolean {
  return attribute === '1' || attribute === 'true';
}

async function readStrings(archive: Archive, part: string | undefined): Promise<string[]> {
  const strings: string[] = [];
  if (part === undefined) return strings;
  const item = new RichText();
  await archive.read(part, {
    open: (name) => item.open(name),
    text: (text) => item.text(text),
    close: (name) => (name === 'si' ? strings.push(item.take()) : item.close(name)),
  });
  return strings;
}

/** By style index. */
async function readFormats(archive: Archive, part: string | undefined): Promise<NumberFormat[]> {
  const codes = new Map<number, string | undefined>();
  const ids: number[] = [];
  let section = '';
  if (part === undefined) return [];
  await archive.read(part, {
    open(name, { numFmtId = '0', formatCode, 'x16r2:formatCode16': newerCode }) {
      if (name === 'numFmts' || name === 'cellXfs') section = name;
      if (name === 'numFmt' && section === 'numFmts') codes.set(Number(numFmtId), newerCode ?? formatCode);
      if (name === 'xf' && section === 'cellXfs') ids.push(Number(numFmtId));
    },
    close(name) {
      if (name === section) section = '';
    },
  });
  const formats = new Map([...new Set(ids)].map((id) => [id, numberFormat(id, codes.get(id))]));
  return ids.map((id) => formats.get(id)!);
}
