import { createReadStream } from 'node:fs';
import { open } from 'node:fs/promises';
import iconv from 'iconv-lite';
import { InputError } from '../protocol/input/issues.js';

const SAMPLE_BYTES = 64 * 1024;

export function isEncoding(name: string): boolean {
  return iconv.encodingExists(name);
}

/** The file's text, piece by piece. Bytes that the encoding cannot explain are an error, never a "�". */
export async function* decodeFile(file: string, encoding: string): AsyncGenerator<{ text: string; bytes: number }> {
  const decoder = iconv.getDecoder(encoding);
  let line = 1;
  const checked = (text: string): string => {
    const fault = text.search(/[\uFFFD\0]/);
    line += (fault < 0 ? text : text.slice(0, fault)).split('\n').length - 1;
    if (fault < 0) return text;
    throw new InputError([
      { file, line, message: `This line is not readable as ${encoding}. Save the file as UTF-8.` },
    ]);
  };
  for await (const chunk of createReadStream(file) as AsyncIterable<Buffer>) {
    yield { text: checked(decoder.write(chunk)), bytes: chunk.length };
  }
  yield { text: checked(decoder.end() ?? ''), bytes: 0 };
}

export async function readHead(file: string): Promise<Buffer> {
  const handle = await open(file);
  try {
    const { buffer, bytesRead } = await handle.read(Buffer.alloc(SAMPLE_BYTES), 0, SAMPLE_BYTES, 0);
    return buffer.subarray(0, bytesRead);
  } finally {
    await handle.close();
  }
}

/** UTF-8, UTF-16, Shift_JIS or windows-1252. A file that could be two of them is refused. */
export async function detectEncoding(file: string): Promise<string> {
  const unicode = unicodeByHead(await readHead(file));
  if (unicode) return unicode;
  const sample = await linesBeyondAscii(file);
  const asUtf8 = sample.toString();
  const faults = count(asUtf8, /\uFFFD/g);
  // Mostly sound UTF-8 is damaged UTF-8, and decoding will say where.
  if (faults === 0 || count(asUtf8, /[^\0-\x7f\uFFFD]/g) > 2 * faults) return 'utf-8';
  const legacy = legacyEncodingOf(sample);
  if (legacy) return legacy;
  const message = 'Its encoding cannot be told for certain. Save it as UTF-8, or give a data file an "encoding".';
  throw new InputError([{ file, message }]);
}

function unicodeByHead(head: Buffer): string | undefined {
  const mark = head.subarray(0, 4).toString('hex');
  if (mark.startsWith('efbbbf')) return 'utf-8';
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

/** The lines that can tell encodings apart. A file may be ASCII for a long way, so all of it is searched. */
async function linesBeyondAscii(file: string): Promise<Buffer> {
  let sample = '';
  let rest = '';
  for await (const chunk of createReadStream(file, 'latin1') as AsyncIterable<string>) {
    const text = rest + chunk;
    const end = Math.max(text.lastIndexOf('\n'), text.lastIndexOf('\r'), text.lastIndexOf(',')) + 1 || text.length;
    rest = text.slice(end);
    if (/[\x80-\xff]/.test(text.slice(0, end))) sample += text.slice(0, end);
    if (sample.length > 4 * SAMPLE_BYTES) return Buffer.from(sample, 'latin1');
  }
  return Buffer.from(sample + rest, 'latin1');
}

/**
 * General detectors take mostly-ASCII Shift_JIS for windows-1252, so this weighs the two directly: Western text has
 * lone accents and punctuation among ASCII letters, and Japanese has pairs that open with 0x81 to 0x9F.
 */
function legacyEncodingOf(sample: Buffer): string | undefined {
  const bytes = sample.toString('latin1');
  const canBeJapanese = !/[\uFFFD\uE000-\uF8FF\x80]/.test(iconv.decode(sample, 'shift_jis'));
  const canBeWestern = !/[\x81\x8d\x8f\x90\x9d]|[\x80-\xff]{4}/.test(bytes);
  if (!canBeJapanese) return canBeWestern ? 'windows-1252' : undefined;
  const japanese = count(
    bytes,
    /[\x81-\x9f][\x80-\xfc]|[\x81-\x9f][\x40-\x7e][\x81-\x9f]|[\x81-\x83\x88-\x90]|\d ?(?:\x94N|\x95b)|[\xa6-\xdf]{3}/g,
  );
  const western = count(
    bytes,
    /[A-Za-z][\x92\xc0-\xff]|(?<![\x80-\xff])(?:[\x8a\x8c\x8e\x9a\x9c\x9e][a-z]{2}|[\xc0-\xff][a-z]|[\xa3\xa7\xa9\xb0\xb5](?![\x80-\xff]))/g,
  );
  if (!canBeWestern) return japanese > 0 ? 'shift_jis' : undefined;
  if (japanese > 2 * western) return 'shift_jis';
  return western > 2 * japanese ? 'windows-1252' : undefined;
}

function count(text: string, pattern: RegExp): number {
  return text.match(pattern)?.length ?? 0;
}
