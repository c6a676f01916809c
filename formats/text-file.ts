import { isAscii, isUtf8 } from 'node:buffer';
import { createReadStream } from 'node:fs';
import { mkdtemp, rm, stat, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import iconv from 'iconv-lite';
import { InputError } from '../protocol/input/issues.js';
import { decodeFile, detectEncoding, readHead } from './encoding.js';
import { FILE_LIMITS, MustReadAgain, type SheetOptions } from './sheet.js';

const SAMPLE_BYTES = 1024 * 1024;

/** A text file, or as much of it as `length` says. An earlier reading may have taken its start. */
export class TextFile {
  private constructor(
    readonly file: string,
    readonly encoding: string,
    private readonly length: number | undefined,
    /** Where the lines begin that the earlier reading has not had. */
    readonly start: number,
  ) {}

  /** Throws `MustReadAgain` where what has been added gives the earlier bytes another meaning. */
  static async open(file: string, { length, after, ...options }: SheetOptions): Promise<TextFile> {
    const given = await statedEncoding(file, options.encoding);
    // Far from the start, ASCII tells nothing new about the encoding, and the search for other text is spared.
    const isSettled = after && after.bytes > SAMPLE_BYTES && isAscii(await sampleOf(file, after.bytes, length));
    const encoding = given ?? (isSettled ? after.encoding : await encodingOf(file, length));
    if (after && after.encoding !== encoding) throw new MustReadAgain();
    return new TextFile(file, encoding, length, after ? await nextLineAt(file, encoding, after.bytes) : 0);
  }

  /** The text from this byte on, piece by piece. */
  async *pieces(start = 0): AsyncGenerator<{ text: string; bytes: number }> {
    const { file, encoding, length } = this;
    if (length === undefined && start === 0) return void (yield* decodeFile(file, encoding));
    const decoder = iconv.getDecoder(encoding, { stripBOM: start === 0 });
    const checked = async (text: string): Promise<string> => {
      if (!/[\uFFFD\0]/.test(text)) return text;
      // Only a reading from the start can name the line.
      for (const whole = decodeFile(file, encoding); !(await whole.next()).done;);
      throw new InputError([{ file, message: 'The file ends inside a character.' }]);
    };
    for await (const chunk of bytesOf(file, start, length))
      yield { text: await checked(decoder.write(chunk)), bytes: chunk.length };
    yield { text: await checked(decoder.end() ?? ''), bytes: 0 };
  }
}

/** The offset after the last line end among a file's first `size` bytes. Undefined in an encoding that cannot be read in parts. */
export async function lastLineEnd(
  file: string,
  size: number,
  setting: string | undefined,
): Promise<number | undefined> {
  const given = await statedEncoding(file, setting);
  const ends = lineEndsIn(given ?? ((await isWide(file)) ? await detectEncoding(file) : 'utf-8'));
  if (!ends) return undefined;
  const width = ends.feed.length;
  const from = Math.max(0, size - (size % width) - 4 * FILE_LIMITS.rowBytes);
  const tail = await buffer(bytesOf(file, from, size));
  for (let end = tail.length - (tail.length % width); end > 0; end -= width) {
    const unit = tail.subarray(end - width, end);
    if (unit.equals(ends.feed) || unit.equals(ends.carriage)) return from + end;
  }
  // A line that is too long is left to the reader, which refuses it.
  return from === 0 ? 0 : size;
}

async function* bytesOf(file: string, start: number, end = Infinity): AsyncGenerator<Buffer> {
  if (start < end) yield* createReadStream(file, { start, end: end - 1 }) as AsyncIterable<Buffer>;
}

/** Undefined where the encoding's name leaves the order of bytes to a mark at the start of the file. */
function lineEndsIn(encoding: string): { feed: Buffer; carriage: Buffer } | undefined {
  const [feed, carriage] = [iconv.encode('\n', encoding), iconv.encode('\r', encoding)];
  return iconv.encode('\n\n', encoding).length === 2 * feed.length ? { feed, carriage } : undefined;
}

/** A reading may have ended before its last line's end, or between the two characters of one. */
async function nextLineAt(file: string, encoding: string, offset: number): Promise<number> {
  const width = lineEndsIn(encoding)?.feed.length;
  if (width === undefined || offset < width) throw new MustReadAgain();
  const around = iconv.decode(await buffer(bytesOf(file, offset - width, offset + 2 * width)), encoding);
  const taken = /^(?:\r\n|\r|\n|[^\r\n]\r\n|[^\r\n][\r\n])/.exec(around)?.[0];
  if (taken === undefined) throw new MustReadAgain();
  return offset + (taken.length - 1) * width;
}

/** A file that has been saved again as UTF-8 says so, whatever its setting still says. */
async function statedEncoding(file: string, setting: string | undefined): Promise<string | undefined> {
  return (await readHead(file)).toString('utf8', 0, 3) === '\uFEFF' ? 'utf-8' : setting;
}

/** UTF-16 and UTF-32 show in the first bytes. */
async function isWide(file: string): Promise<boolean> {
  return (await readHead(file)).includes(0);
}

/** What follows `length` must have no say: a character that is cut there makes one encoding look like another. */
async function encodingOf(file: string, length: number | undefined): Promise<string> {
  if (length === undefined || (await isWide(file))) return detectEncoding(file);
  const whole = detectEncoding(file);
  const found = await whole.catch(() => undefined);
  if ((await stat(file)).size === length) return whole;
  const sample = await sampleOf(file, 0, length);
  if (isAscii(sample) || (found === 'utf-8' && isUtf8(sample))) return 'utf-8';
  const folder = await mkdtemp(join(tmpdir(), 'sekisho-sample-'));
  try {
    await writeFile(join(folder, 'sample'), sample, { mode: 0o600 });
    return await detectEncoding(join(folder, 'sample'));
  } catch (error) {
    throw error instanceof InputError ? new InputError(error.issues.map((issue) => ({ ...issue, file }))) : error;
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

/** The first stretches of lines that are not ASCII. */
async function sampleOf(file: string, start: number, end: number | undefined): Promise<Buffer> {
  const sample: Buffer[] = [];
  let [rest, size] = [Buffer.alloc(0), 0];
  for await (const chunk of bytesOf(file, start, end)) {
    const bytes = Buffer.concat([rest, chunk]);
    const cut = bytes.findLastIndex((byte) => byte === 0x0a || byte === 0x0d) + 1;
    const lines = bytes.subarray(0, cut === 0 && bytes.length > 4 * FILE_LIMITS.rowBytes ? bytes.length : cut);
    rest = bytes.subarray(lines.length);
    if (isAscii(lines)) continue;
    sample.push(lines);
    if ((size += lines.length) > SAMPLE_BYTES) return Buffer.concat(sample);
  }
  return Buffer.concat([...sample, rest]);
}
