import { open } from 'node:fs/promises';
import iconv from 'iconv-lite';
import { InputError } from '../protocol/input/issues.js';
import { type ByteRange, bytesOf } from './bytes.js';
import { sampleWords } from './encodings/sample.js';

const HEAD_BYTES = 64 * 1024;
const UTF8_MARK = 'efbbbf';
const SAVE_AS_UTF8 = 'Save it as UTF-8 with a byte-order mark ("CSV UTF-8" in Excel), or as .xlsx';

export function isEncoding(name: string): boolean {
  return iconv.encodingExists(name);
}

/** The text, piece by piece. Bytes that the encoding cannot explain are an error, never a "�". */
export async function* decodeFile(
  file: string,
  encoding: string,
  range: ByteRange,
): AsyncGenerator<{ text: string; bytes: number }> {
  const decoder = iconv.getDecoder(encoding, { stripBOM: !range.start });
  let line = 1;
  const checked = async (text: string): Promise<string> => {
    const fault = text.search(/[\uFFFD\0]/);
    line += (fault < 0 ? text : text.slice(0, fault)).split('\n').length - 1;
    if (fault < 0) return text;
    // Only a reading from the start can name the line. It throws at the same bytes.
    if (range.start) for (const whole = decodeFile(file, encoding, { end: range.end }); !(await whole.next()).done;);
    throw new InputError([
      { file, line, message: `This line is not readable as ${encoding}. Save the file as UTF-8.` },
    ]);
  };
  for await (const chunk of bytesOf(file, range))
    yield { text: await checked(decoder.write(chunk)), bytes: chunk.length };
  yield { text: await checked(decoder.end() ?? ''), bytes: 0 };
}

/** A file that has been saved again as UTF-8 says so, whatever its setting still says. */
export async function statedEncoding(file: string, setting: string | undefined): Promise<string | undefined> {
  return (await readHead(file)).toString('hex', 0, 3) === UTF8_MARK ? 'utf-8' : setting;
}

export async function readHead(file: string): Promise<Buffer> {
  const handle = await open(file);
  try {
    const { buffer, bytesRead } = await handle.read(Buffer.alloc(HEAD_BYTES), 0, HEAD_BYTES, 0);
    return buffer.subarray(0, bytesRead);
  } finally {
    await handle.close();
  }
}

/**
 * A form of Unicode, or an older encoding where the file's words leave no doubt. Any other file is refused.
 * Bytes from `end` on have no say: a character that is cut there would make one encoding look like another.
 */
export async function detectEncoding(file: string, end?: number): Promise<string> {
  const head = (await readHead(file)).subarray(0, end);
  const unicode = unicodeByHead(head);
  if (unicode) return unicode;
  if (head.includes('\x1b$B'))
    throw new InputError([{ file, message: `This text is in ISO-2022-JP. ${SAVE_AS_UTF8}.` }]);
  const words = await sampleWords(bytesOf(file, { end }), isUtf8);
  if (words.length === 0) return 'utf-8';
  const { likelyEncodings, rivalsOfUtf8 } = await import('./encodings/guess.js');
  const likely = isUtf8(words) ? ['utf-8', ...rivalsOfUtf8(words)] : likelyEncodings(words);
  if (likely.length === 1) return likely[0]!;
  const choice = likely.length > 1 ? `: it could be ${likely.slice(0, 3).join(' or ')}` : '';
  const message = `Its encoding cannot be told for certain${choice}. ${SAVE_AS_UTF8}. A data file may instead be given an "encoding".`;
  throw new InputError([{ file, message }]);
}

/** Mostly sound UTF-8 is damaged UTF-8, and decoding will say where. */
function isUtf8(words: string[]): boolean {
  const text = Buffer.from(words.join('\n'), 'latin1').toString();
  const faults = count(text, /\uFFFD/g);
  return faults === 0 || count(text, /[^\0-\x7f\uFFFD]/g) > 2 * faults;
}

function unicodeByHead(head: Buffer): string | undefined {
  const mark = head.subarray(0, 4).toString('hex');
  if (mark.startsWith(UTF8_MARK)) return 'utf-8';
  if (mark === 'fffe0000') return 'utf-32le';
  if (mark.startsWith('fffe')) return 'utf-16le';
  if (mark.startsWith('feff')) return 'utf-16be';
  // Without a mark, separators and digits show as an ASCII byte paired with a zero, always on the same side.
  let little = 0;
  let big = 0;
  for (let at = 0; at + 1 < head.length; at += 2) {
    if (head[at + 1] === 0 && head[at]! < 0x80 && head[at] !== 0) little++;
    if (head[at] === 0 && head[at + 1]! < 0x80 && head[at + 1] !== 0 && head[at + 1] !== 0x30 && head[at + 1] !== 0x4e)
      big++;
  }
  if (Math.max(little, big) * 40 < head.length || little === big) return undefined;
  return little > big ? 'utf-16le' : 'utf-16be';
}

function count(text: string, pattern: RegExp): number {
  return text.match(pattern)?.length ?? 0;
}
