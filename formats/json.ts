import { type ParseErrorCode, printParseErrorCode, visit } from 'jsonc-parser';
import { InputError } from '../protocol/input/issues.js';
import {
  FILE_LIMITS,
  inMiB,
  type OnProgress,
  type Sheet,
  type SheetOptions,
  type SheetRow,
  trimCell,
} from './sheet.js';
import { TextFile } from './text-file.js';

// JSON.parse would round long numeric ids, keep the last of two equal keys in silence, and name no line.

const MAX_DEPTH = 32;
const BATCH = 2000;

/** A number is kept as it was written. */
type Json = string | boolean | null | { number: string } | { items: Json[] } | JsonObject;
interface JsonObject {
  line: number;
  members: Map<string, Json>;
}

/** A list of objects, an object that holds one such list, or one object a line. Keys become the header. */
export async function openJson(file: string, size: number, options: SheetOptions): Promise<Sheet> {
  const source = await TextFile.open(file, options);
  const isDocument = /\.json$/i.test(file);
  const whole = isDocument ? await readDocument(source) : undefined;
  const beginning = { start: 0, rows: 0, line: 0 };
  const resumed = { ...beginning, ...options.after, start: source.start };
  const last = { rows: 0, line: 0 };
  const records = async function* (from: typeof beginning, onProgress?: OnProgress): AsyncGenerator<JsonObject[]> {
    if (!whole) last.line = yield* readLines(source, from, (bytes) => onProgress?.(bytes / size));
    else for (let at = 0; at < whole.length; at += BATCH) yield whole.slice(at, at + BATCH);
  };

  // A record may leave keys out, so the header is known only once all have been seen.
  const columns = new Map(resumed.keys?.map((key, index) => [key, index]));
  for await (const batch of records(resumed)) {
    for (const record of batch)
      for (const [key] of flatten(record)) if (!columns.has(key)) columns.set(key, columns.size);
    if (columns.size > FILE_LIMITS.columns)
      throw new InputError([{ file, message: `The records have more than ${FILE_LIMITS.columns} different keys.` }]);
  }

  async function* rowsFrom(from: typeof beginning, onProgress?: OnProgress): AsyncGenerator<SheetRow[]> {
    if (columns.size === 0) return;
    yield [{ number: 0, line: 0, cells: [...columns.keys()].map(trimCell) }];
    let number = from.rows;
    for await (const batch of records(from, onProgress)) yield batch.map((record) => toRow(record, ++number, columns));
    last.rows = number;
  }
  const lines: Sheet['lines'] = {
    newRows: (onProgress) => rowsFrom(resumed, onProgress),
    mark: () => ({ ...last, bytes: size, encoding: source.encoding, keys: [...columns.keys()] }),
  };
  return { file, rows: (onProgress) => rowsFrom(beginning, onProgress), lines: isDocument ? undefined : lines };
}

function toRow(record: JsonObject, number: number, columns: Map<string, number>): SheetRow {
  const row: SheetRow = { number, line: record.line, cells: new Array<string>(columns.size).fill('') };
  for (const [key, value] of flatten(record)) {
    const index = columns.get(key);
    if (index === undefined || value === null) continue;
    if (typeof value === 'string' && value.includes('\0'))
      (row.unusable ??= new Map()).set(index, 'The text holds a NUL character. Remove it.');
    (row.json ??= new Map()).set(index, () => textOf(value));
    if (typeof value !== 'object') row.cells[index] = trimCell(String(value));
    else if ('number' in value) {
      row.cells[index] = value.number;
      (row.numbers ??= new Set()).add(index);
    } else {
      row.cells[index] = 'items' in value ? '[…]' : '{…}';
      (row.unusable ??= new Map()).set(
        index,
        'One value is needed here. Reach into an object with a column such as "a.b".',
      );
    }
  }
  return row;
}

function* flatten({ members }: JsonObject, prefix = ''): Generator<[string, Json]> {
  for (const [key, value] of members) {
    yield [prefix + key, value];
    if (isObject(value)) yield* flatten(value, `${prefix}${key}.`);
  }
}

/** Undefined where the file turns out to hold one object a line. */
async function readDocument(source: TextFile): Promise<JsonObject[] | undefined> {
  const { file } = source;
  let text = '';
  for await (const piece of source.pieces()) text += piece.text;
  if (/^\s*\{.*\}[ \t]*[\r\n]\s*\{/.test(text)) return undefined;
  const root = parse(file, text, 1);
  const lists = (isObject(root) ? [...root.members.values()] : [root]).filter(
    (value) => typeof value === 'object' && value !== null && 'items' in value,
  );
  if (lists.length !== 1)
    throw new InputError([
      { file, message: 'The file must be a list of objects, or an object with exactly one such list.' },
    ]);
  return lists[0]!.items.map((item, index) => asRecord(item, { file, row: index + 1 }));
}

/** Returns the number of the last line. */
async function* readLines(
  source: TextFile,
  { start, line }: { start: number; line: number },
  onRead: (bytes: number) => void,
): AsyncGenerator<JsonObject[], number> {
  const { file } = source;
  let rest = '';
  let read = start;
  const toRecords = (lines: string[]): JsonObject[] =>
    lines.flatMap((text) => (++line && text.trim() === '' ? [] : asRecord(parse(file, text, line), { file, line })));
  for await (const { text, bytes } of source.pieces(start)) {
    // A carriage return at the very end may be half of a line end.
    const lines = (rest + text).split(/\r\n|\n|\r(?!$)/);
    rest = lines.pop()!;
    yield toRecords(lines);
    if (rest.length > FILE_LIMITS.rowBytes) {
      throw new InputError([
        { file, line: line + 1, message: `The line is longer than the limit of ${inMiB(FILE_LIMITS.rowBytes)}.` },
      ]);
    }
    onRead((read += bytes));
  }
  if (rest !== '') yield toRecords([rest]);
  return line;
}

function parse(file: string, text: string, firstLine: number): Json {
  const top: Json[] = [];
  const open: ({ items: Json[] } | JsonObject)[] = [{ items: top }];
  let key = '';
  const fail = (line: number, column: number, message: string, found?: string): never => {
    throw new InputError([{ file, line: firstLine + line, column: column + 1, message, found }]);
  };
  const add = (value: Json): void => {
    const holder = open.at(-1)!;
    if ('items' in holder) holder.items.push(value);
    else holder.members.set(key, value);
  };
  const begin = (holder: (typeof open)[number], line: number, column: number): void => {
    add(holder);
    if (open.push(holder) > MAX_DEPTH) fail(line, column, `The JSON is nested more than ${MAX_DEPTH} deep.`);
  };
  const onError = (code: ParseErrorCode, _offset: number, _length: number, line: number, column: number): void =>
    fail(
      line,
      column,
      `This is not JSON: ${printParseErrorCode(code)
        .replace(/\B[A-Z]/g, ' $&')
        .toLowerCase()}.`,
    );
  visit(
    text,
    {
      onObjectBegin: (_offset, _length, line, column) =>
        begin({ line: firstLine + line, members: new Map() }, line, column),
      onArrayBegin: (_offset, _length, line, column) => begin({ items: [] }, line, column),
      onObjectEnd: () => open.pop(),
      onArrayEnd: () => open.pop(),
      onObjectProperty(name, _offset, _length, line, column) {
        if ((open.at(-1) as JsonObject).members.has((key = name)))
          fail(line, column, 'This key stands twice in one object. Keep one.', name);
      },
      onLiteralValue(value: string | number | boolean | null, offset, length) {
        add(typeof value === 'number' ? { number: text.slice(offset, offset + length) } : value);
      },
      onError,
    },
    { allowTrailingComma: true },
  );
  return top[0] ?? null;
}

function asRecord(value: Json, place: { file: string; row?: number; line?: number }): JsonObject {
  if (!isObject(value))
    throw new InputError([{ ...place, message: 'Each record must be an object, with a key for each column.' }]);
  return value;
}

function isObject(value: Json): value is JsonObject {
  return typeof value === 'object' && value !== null && 'members' in value;
}

function textOf(value: Json): string {
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  if ('number' in value) return value.number;
  if ('items' in value) return `[${value.items.map(textOf).join()}]`;
  return `{${[...value.members].map(([key, member]) => `${JSON.stringify(key)}:${textOf(member)}`).join()}}`;
}
