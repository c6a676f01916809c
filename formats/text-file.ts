import { isAscii } from 'node:buffer';
import { buffer } from 'node:stream/consumers';
import iconv from 'iconv-lite';
import { bytesOf } from './bytes.js';
import { decodeFile, detectEncoding, readHead, statedEncoding } from './encoding.js';
import { FILE_LIMITS, MustReadAgain, type SheetOptions, type TextMark } from './sheet.js';

/** Past this offset, added ASCII tells nothing new about the encoding, and the search for other text is spared. */
const SETTLED_BYTES = 1024 * 1024;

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
    const isSettled =
      after && after.bytes > SETTLED_BYTES && (await areAscii(bytesOf(file, { start: after.bytes, end: length })));
    const encoding = given ?? (isSettled ? after.encoding : await detectEncoding(file, length));
    if (after && after.encoding !== encoding) throw new MustReadAgain();
    return new TextFile(file, encoding, length, after ? await nextLineAt(file, encoding, after.bytes) : 0);
  }

  /** The text from this byte on, piece by piece. */
  pieces(start = 0): AsyncGenerator<{ text: string; bytes: number }> {
    return decodeFile(this.file, this.encoding, { start, end: this.length });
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
  const tail = await buffer(bytesOf(file, { start: from, end: size }));
  for (let end = tail.length - (tail.length % width); end > 0; end -= width) {
    const unit = tail.subarray(end - width, end);
    if (unit.equals(ends.feed) || unit.equals(ends.carriage)) return from + end;
  }
  // A line that is too long is left to the reader, which refuses it.
  return from === 0 ? 0 : size;
}

/** Whether an earlier reading ended in the middle of a line, as the bytes that have come since show. */
export async function wasCutAt(file: string, { bytes, encoding }: TextMark): Promise<boolean> {
  const width = lineEndsIn(encoding)?.feed.length ?? 1;
  const around = await buffer(bytesOf(file, { start: Math.max(0, bytes - width), end: bytes + width }));
  return around.length > width && !/[\r\n]/.test(iconv.decode(around, encoding));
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
  const around = iconv.decode(
    await buffer(bytesOf(file, { start: offset - width, end: offset + 2 * width })),
    encoding,
  );
  const taken = /^(?:\r\n|\r|\n|[^\r\n]\r\n|[^\r\n][\r\n])/.exec(around)?.[0];
  if (taken === undefined) throw new MustReadAgain();
  return offset + (taken.length - 1) * width;
}

/** UTF-16 and UTF-32 show in the first bytes. */
async function isWide(file: string): Promise<boolean> {
  return (await readHead(file)).includes(0);
}

async function areAscii(chunks: AsyncIterable<Buffer>): Promise<boolean> {
  for await (const chunk of chunks) if (!isAscii(chunk)) return false;
  return true;
}
