import { strToU8, zipSync } from 'fflate';

const MAIN = 'http://schemas.openxmlformats.org/spreadsheetml/2006/main';
const RELATIONS = 'http://schemas.openxmlformats.org/officeDocument/2006/relationships';

/** Style indexes for `raw` cells. */
export const STYLE = { date: 1, fourDigits: 2, japaneseDate: 3, prefixed: 4, own: 5 };

/** A cell's own attributes and contents, as a spreadsheet stores them. */
export const raw = (attributes: string, contents: string) => ({ attributes, contents });

const lettersOf = (column: number) =>
  (column < 26 ? '' : lettersOf(Math.floor(column / 26) - 1)) + String.fromCharCode(65 + (column % 26));

const escaped = (text: string) => text.replace(/[<&"\r]/g, (character) => `&#${character.charCodeAt(0)};`);

/**
 * An xlsx file as Excel lays it out. A sheet is its rows, or `{ rows, merges }`. `formats` are the codes or built-in ids of
 * the styles from `STYLE.own` on. `edit` may change each part, and `parts` are laid over the result; an undefined one is left out.
 */
export function workbook(
  sheets: Record<string, any>,
  { date1904 = false, parts = {}, formats = [] as (string | number)[], edit = (xml: string) => xml } = {},
) {
  const strings: string[] = [];
  const cell = (value, reference: string) => {
    if (value === '' || value === null) return '';
    if (typeof value === 'object') return `<c r="${reference}" ${value.attributes}>${value.contents}</c>`;
    if (typeof value === 'number') return `<c r="${reference}"><v>${value}</v></c>`;
    if (typeof value === 'boolean') return `<c r="${reference}" t="b"><v>${Number(value)}</v></c>`;
    return `<c r="${reference}" t="s"><v>${strings.push(value) - 1}</v></c>`;
  };
  const relations = (...items: string[][]) =>
    `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">${items
      .map(([kind, target], index) => `<Relationship Id="rId${index}" Type="${RELATIONS}/${kind}" Target="${target}"/>`)
      .join('')}</Relationships>`;

  const files = {};
  for (const [index, sheet] of Object.values(sheets).entries()) {
    const { rows = sheet, merges = [] } = sheet;
    const data = rows.map(
      (row, r) => `<row r="${r + 1}">${row.map((value, c) => cell(value, `${lettersOf(c)}${r + 1}`)).join('')}</row>`,
    );
    const merged = merges.map((range) => `<mergeCell ref="${range}"/>`).join('');
    files[`xl/worksheets/sheet${index}.xml`] =
      `<worksheet xmlns="${MAIN}"><sheetData>${data.join('')}</sheetData>${merged && `<mergeCells>${merged}</mergeCells>`}</worksheet>`;
  }
  const names = Object.keys(sheets);
  Object.assign(
    files,
    {
      '_rels/.rels': relations(['officeDocument', 'xl/workbook.xml']),
      'xl/_rels/workbook.xml.rels': relations(
        ...names.map((_, index) => ['worksheet', `worksheets/sheet${index}.xml`]),
        ['sharedStrings', 'sharedStrings.xml'],
        ['styles', 'styles.xml'],
      ),
      'xl/workbook.xml': `<workbook xmlns="${MAIN}" xmlns:r="${RELATIONS}"><workbookPr date1904="${Number(date1904)}"/><sheets>${names
        .map((name, index) => `<sheet name="${escaped(name)}" sheetId="${index + 1}" r:id="rId${index}"/>`)
        .join('')}</sheets></workbook>`,
      'xl/sharedStrings.xml': `<sst xmlns="${MAIN}">${strings.map((text) => `<si><t xml:space="preserve">${escaped(text)}</t></si>`).join('')}</sst>`,
      'xl/styles.xml': `<styleSheet xmlns="${MAIN}"><numFmts><numFmt numFmtId="164" formatCode="0000"/><numFmt numFmtId="165" formatCode="yyyy&quot;年&quot;m&quot;月&quot;d&quot;日&quot;"/><numFmt numFmtId="166" formatCode="&quot;gen-&quot;000"/>${formats.map((code, n) => (typeof code === 'string' ? `<numFmt numFmtId="${200 + n}" formatCode="${escaped(code)}"/>` : '')).join('')}</numFmts><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/><xf numFmtId="164"/><xf numFmtId="165"/><xf numFmtId="166"/>${formats.map((code, n) => `<xf numFmtId="${typeof code === 'string' ? 200 + n : code}"/>`).join('')}</cellXfs></styleSheet>`,
    },
    parts,
  );
  const kept = Object.entries<string>(files).filter(([, text]) => text !== undefined);
  return Buffer.from(zipSync(Object.fromEntries(kept.map(([name, text]) => [name, strToU8(edit(text))]))));
}
