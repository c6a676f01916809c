import iconv from 'iconv-lite';
import { COMMON, COMMONEST } from './common-characters.js';
import { type DoubleByte, surpriseOf } from './surprise.js';

// General detectors need running text. Given a table's few short words, they name a wrong encoding as readily as the right one.

/** `rarity` is in bits, as a text's surprise is: the rarer an encoding, the more its text must speak for it. */
const ENCODINGS: { name: string; rarity: number; doubleByte?: DoubleByte }[] = [
  { name: 'windows-1252', rarity: 0 },
  { name: 'shift_jis', rarity: 0, doubleByte: { language: 'japanese', everyday: [0x889f, 0x9872] } },
  { name: 'cp949', rarity: 2, doubleByte: { language: 'korean', everyday: [0xb0a1, 0xc8fe] } },
  { name: 'gb18030', rarity: 2, doubleByte: { language: 'chinese', everyday: [0xb0a1, 0xd7f9] } },
  { name: 'windows-1250', rarity: 3 },
  { name: 'iso-8859-2', rarity: 5 },
  { name: 'big5', rarity: 5, doubleByte: { language: 'chinese', everyday: [0xa440, 0xc67e] } },
  { name: 'euc-jp', rarity: 4, doubleByte: { language: 'japanese', everyday: [0xb0a1, 0xcfd3] } },
  { name: 'windows-1251', rarity: 5 },
  { name: 'windows-1253', rarity: 6 },
  { name: 'windows-1254', rarity: 5 },
  { name: 'windows-1257', rarity: 6 },
  ...[
    'iso-8859-15',
    'cp850',
    'cp852',
    'macintosh',
    'koi8-r',
    'cp866',
    'iso-8859-7',
    'windows-1255',
    'windows-1256',
    'windows-874',
  ].map((name) => ({
    name,
    rarity: 8,
  })),
];

/** By how many bits one reading must be likelier than every other. */
const MARGIN = 6;

/**
 * The encodings in which these words make sense, the likeliest first: one where it is clear, several where it is not, and none
 * where no reading is like any language. Each word has one character to a byte. Encodings that give the same text count as one.
 */
export function likelyEncodings(words: string[]): string[] {
  const bytes = Buffer.from(`${words.join('\n')}\n`, 'latin1');
  const readings = new Map<string, { name: string; bits: number }>();
  for (const { name, rarity, doubleByte } of ENCODINGS) {
    const text = iconv.decode(bytes, name);
    const bits = rarity + surpriseOf(text.split('\n'), name, doubleByte);
    if (bits < (readings.get(text)?.bits ?? Infinity)) readings.set(text, { name, bits });
  }
  const ranked = [...readings.values()].sort((a, b) => a.bits - b.bits);
  const least = ranked[0]!.bits;
  const high = bytes.filter((byte) => byte > 0x7f).length;
  if (least > 10 + 4.5 * (bytes.length - words.length - high) + 10 * high) return [];
  return ranked.filter(({ bits }) => bits < least + MARGIN).map(({ name }) => name);
}

/** The letters and signs in daily use that UTF-8 writes in two bytes. */
const EVERYDAY_UTF8 = /^(?:[\d\u00a0-ŭŰűŸ-žȘ-țΆ-ώЀ-џҐґ]+|[\dԱ-և]+|[\dא-ת]+|[\d\u0600-\u06ff]+)$/;

/** A few Chinese or Korean words are sound UTF-8 by chance: 女 is Ů there, and 医师 is ҽʦ. Gives the encodings that they suggest. */
export function rivalsOfUtf8(words: string[]): string[] {
  const bytes = Buffer.from(words.join(''), 'latin1');
  const text = bytes.toString();
  if (/[^\d\u0080-\u07ff]/.test(text) || EVERYDAY_UTF8.test(text)) return [];
  return ['gb18030', 'cp949', 'euc-jp'].filter((name) =>
    [...iconv.decode(bytes, name).replace(/\d/g, '')].every((sign) => COMMON.has(sign) || COMMONEST.has(sign)),
  );
}
