import { posix } from 'node:path';
import type { NamedSheet, SheetOptions } from '../sheet.js';
import { Archive, damaged } from './archive.js';
import { numberFormat, type NumberFormat } from './number-formats.js';
import { RichText } from './rich-text.js';
import { type Book, openWorksheet } from './worksheet.js';

// The readers on npm unpack a workbook whole, and drop what a policy table cannot do without: merged cells, the
// format that gives an id its leading zeros, and the difference between an empty cell and an uncalculated formula.

export async function readWorkbook(file: string, { maxBytes, skip = 0 }: SheetOptions): Promise<NamedSheet[]> {
  const archive = await Archive.open(file, maxBytes);
  const main = (await relationsOf(archive, '')).find(({ kind }) => kind === 'officeDocument');
  if (!main?.part.endsWith('.xml')) throw damaged(file, 'it holds no workbook');
  const relations = await relationsOf(archive, main.part);
  const partOf = (kind: string): string | undefined => relations.find((relation) => relation.kind === kind)?.part;

  const book: Book = {
    archive,
    strings: await readStrings(archive, partOf('sharedStrings')),
    formats: await readFormats(archive, partOf('styles')),
    date1904: false,
  };
  const sheets: NamedSheet[] = [];
  await archive.read(main.part, {
    open(element, attributes) {
      if (element === 'workbookPr' && /^(1|true)$/.test(attributes['date1904'] ?? '')) book.date1904 = true;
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

async function relationsOf(archive: Archive, part: string): Promise<{ id?: string; kind: string; part: string }[]> {
  const folder = posix.dirname(part);
  const relations: { id?: string; kind: string; part: string }[] = [];
  await archive.read(posix.join(folder, '_rels', `${posix.basename(part)}.rels`), {
    open(element, { Id, Type = '', Target = '' }) {
      if (element === 'Relationship')
        relations.push({ id: Id, kind: posix.basename(Type), part: posix.resolve('/', folder, Target).slice(1) });
    },
  });
  return relations;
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
    open(name, { numFmtId = '0', formatCode }) {
      if (name === 'numFmts' || name === 'cellXfs') section = name;
      if (name === 'numFmt' && section === 'numFmts') codes.set(Number(numFmtId), formatCode);
      if (name === 'xf' && section === 'cellXfs') ids.push(Number(numFmtId));
    },
    close(name) {
      if (name === section) section = '';
    },
  });
  return ids.map((id) => numberFormat(id, codes.get(id)));
}
