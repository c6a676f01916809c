import { CsvError, type Options, parse } from 'csv-parse';
import { parse as parseAtOnce } from 'csv-parse/sync';
import iconv from 'iconv-lite';
import { InputError } from '../protocol/input/issues.js';
import { QuoteScanner } from './csv-quotes.js';
import { FILE_LIMITS, type OnProgress, type Sheet, type SheetOptions, type SheetRow, trimCell } from './sheet.js';
import { TextFile } from './text-file.js';

/** In order of preference: where a comma fits as well as another, it is a decimal comma or part of a cell. */
const SEPARATORS = ['\t', ';', ',', '|', '，'];

const DIALECT: Options = {
  record_delimiter: ['\r\n', '\n', '\r'],
  relax_column_count: true,
  relax_quotes: true,
  ltrim: true,
  max_record_size: FILE_LIMITS.rowBytes,
};

const QUOTE_FAULT = 'A quotation mark that opens a cell is not closed. Close it, or remove it.';

/** Text with cells separated by commas, semicolons or tabs. */
export async function openCsv(file: string, size: number, options: SheetOptions): Promise<Sheet> {
  const source = await TextFile.open(file, options);
  const { skip, delimiter } = await dialectOf(source, options);
  let lastRow = 0;

  async function* rowsFrom(start: number, rowsBefore: number, onProgress?: OnProgress): AsyncGenerator<SheetRow[]> {
    let batch: SheetRow[] = [];
    let number = rowsBefore;
    const quotes = new QuoteScanner(delimiter);
    const parser = parse({ ...DIALECT, delimiter });
    const take = (): void => {
      for (let record: unknown; (record = parser.read()) !== null;) {
        const cells = (record as string[]).map(trimCell);
        if (++number <= skip || cells.every((cell) => cell === '')) continue;
        // A stray quote swallows the lines up to the next one, and the parser then hands it back.
        const swallowed = cells.findIndex((cell) => cell.startsWith('"') && /[\r\n]/.test(cell));
        if (swallowed >= 0) throw new InputError([{ file, row: number, column: swallowed + 1, message: QUOTE_FAULT }]);
        if (cells.findLastIndex((cell) => cell !== '') >= FILE_LIMITS.columns) {
          throw new InputError([{ file, row: number, message: `The row has more than ${FILE_LIMITS.columns} cells.` }]);
        }
        batch.push({ number, cells });
      }
    };
    const feed = async (text?: string): Promise<SheetRow[]> => {
      const fed = new Promise<unknown>((resolve) =>
        text === undefined ? parser.end(resolve) : parser.write(text, resolve),
      );
      take();
      const fault = await fed;
      if (fault) throw toInputError(file, fault, rowsBefore);
      take();
      const taken = batch;
      batch = [];
      return taken;
    };
    // Faults arrive through the callbacks above.
    parser.on('error', () => undefined);
    let read = start;
    for await (const { text, bytes } of source.pieces(start)) {
      yield await feed(quotes.write(text));
      onProgress?.((read += bytes) / Math.max(size, 1));
    }
    yield [...(await feed(quotes.end())), ...(await feed())];
    lastRow = number;
  }
  return {
    file,
    separator: delimiter,
    rows: (onProgress) => rowsFrom(0, 0, onProgress),
    lines: {
      newRows: (onProgress) => rowsFrom(source.start, options.after?.rows ?? 0, onProgress),
      mark: () => ({ bytes: size, encoding: source.encoding, rows: lastRow }),
    },
  };
}

/** How many of the last bytes belong to a record whose quotes are still open. */
export async function unfinishedBytes(file: string, options: SheetOptions): Promise<number> {
  const source = await TextFile.open(file, options);
  const quotes = new QuoteScanner((await dialectOf(source, options)).delimiter);
  for await (const { text } of source.pieces(source.start)) quotes.write(text);
  return iconv.encode(quotes.rest, source.encoding).length;
}

async function dialectOf(source: TextFile, options: SheetOptions): Promise<{ skip: number; delimiter: string }> {
  let head = '';
  for await (const { text } of source.pieces()) {
    head = text;
    break;
  }
  const declared = /^"?sep=(.)"?[,;\t ]*[\r\n]/i.exec(head)?.[1];
  const skip = options.skip || (declared ? 1 : 0);
  return { skip, delimiter: declared ?? detectSeparator(head, skip) };
}

/** The separator that splits the longest unbroken run of rows, and splits them most evenly. */
function detectSeparator(head: string, skip: number): string {
  const lines = head.split(/\r\n|\r|\n/, skip + 200).slice(skip);
  const scored = SEPARATORS.map((delimiter) => {
    const quotes = new QuoteScanner(delimiter);
    const records = parseAtOnce(quotes.write(lines.join('\n')) + quotes.end(), {
      ...DIALECT,
      delimiter,
      skip_empty_lines: true,
      skip_records_with_error: true,
    });
    let run = 0;
    let longest = 0;
    let even = 0;
    for (const [index, { length }] of records.entries()) {
      if (length === 1 && records[index]![0]!.trim() === '') continue;
      run = length > 1 ? run + 1 : 0;
      longest = Math.max(longest, run);
      if (length > 1 && length === records[index - 1]?.length) even++;
    }
    return { delimiter, longest, even };
  });
  const best = scored.sort((a, b) => b.longest - a.longest || b.even - a.even)[0]!;
  return best.longest > 0 ? best.delimiter : ',';
}

function toInputError(file: string, fault: unknown, rowsBefore: number): Error {
  if (!(fault instanceof CsvError)) return fault as Error;
  const message =
    fault.code === 'CSV_MAX_RECORD_SIZE'
      ? 'The row is longer than the limit of 1 MiB. Is a quotation mark left open?'
      : QUOTE_FAULT;
  const row = rowsBefore + Number(fault['records']) + 1;
  return new InputError([{ file, row, column: Number(fault['index']) + 1, message }]);
}
