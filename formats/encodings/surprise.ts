import iconv from 'iconv-lite';
import { COMMON, COMMONEST } from './common-characters.js';
import { ALPHABETS } from './latin.js';

// How unlikely a text is, in bits: each bit halves the chance that someone wrote it. The figures are estimates.

/** An encoding with two bytes to a character. `everyday` is the range of codes that its standard gives to everyday characters. */
export interface DoubleByte {
  language: 'japanese' | 'korean' | 'chinese';
  everyday: [first: number, last: number];
}

const ASCII = 4;
const USUAL = 6;
const OUT_OF_PLACE = 13;
const FOREIGN = 17;
const UNREADABLE = 40;
/** For a word in another language than most of its file's. */
const BORROWED = 3;

/** The letters of other alphabets: the common ones, then the rest. */
const OTHER_ALPHABETS = [
  ['оеаинтсрвл', 'кмдпуяыьгзбчйі', 'аеиоуыэюяіїєё'],
  ['αοιετσνηυρ', 'πκμλςάέίόήωδγ', 'αεηιουωάέήίόύώ'],
  ['יוהלארתבמ', 'שנםעדקחפס', ''],
  ['اليمونرت', 'بةدعسفهكقحأی', ''],
  ['านรอกเงม่', '้ยลวดทสตะัิีบปคห', ''],
] as const;

const PIECE =
  /(?<latin>[A-Za-zÀ-ÖØ-öø-ț]+)|(?<alphabet>[Ά-ώ]+|[Ѐ-ӿ]+|[א-ת]+|[ء-يپ-ی]+|[ก-๎]+)|(?<wide>[\p{sc=Han}\p{sc=Hangul}ぁ-ヶｦ-ﾟ])|./gsu;

/** Signs in their usual places in a word. */
const USUAL_SIGN = new RegExp(
  [
    '(?<=[\\p{L}\\d])[’´](?=[a-zà-ÿ]|[A-Z]{2}|[A-Z][a-z]|$)',
    '(?<=^|[A-Za-z\\d])[–—\u00a0](?=$|\\d)|(?<=[A-Za-z\\d])[–—](?=[A-Za-z])|\u00a0(?<=[\\p{L}\\d].)',
    '[‘“«](?=[!-~]{1,40}[’”»](?!\\p{L}))|(?<=[‘“«][!-~]{1,40})[’”»](?!\\p{L})',
    '^[“„‘«¿¡](?=[A-Z][a-zà-ÿ]|[a-z]{3}|\\d|$)(?<!^[¿¡](?![A-Z]))',
    '(?<=[a-zà-ÿA-Z]{2}|\\d|^)[”“…®™»](?![\\p{L}\\d])(?<!\\d“)',
    '(?<=m|M|\\d)[²³](?!\\p{L})|(?<=\\d)¹(?!\\p{L})|(?<=\\d|^[NnM])[ºª](?![a-z])|^º(?=C$)',
    '(?<![a-z]{2})[µ](?=[gGlLmMsSUIV]|kat|$)|(?<=^|\\d|[Nn])°(?=[CF\\d]|$)',
    '(?<=^|\\d)[£€¥§©±×÷½¼¾‰•·№](?=\\d|$)|(?<=^|\\d)€',
    '[\u3000、。々「」・ー〜～（），：；？！％／－＋．０-９Ａ-Ｚａ-ｚ＊＿℃○×△※①-⑨Ⅰ-Ⅴ㎎㎏㎝㎖](?<!×)',
  ].join('|'),
  'uy',
);

const HALF_WIDTH = /[ｦ-ﾟ]/;

/** Half-width kana, each where Japanese can have it. */
const USUAL_KANA = /[ｱ-ﾜ]|(?<=[ｦ-ﾟ])[ｰﾝｯ]|(?<=[ｳｶ-ﾄﾊ-ﾎ])ﾞ|(?<=[ﾊ-ﾎ])ﾟ|(?<=[ｷｼﾁﾆﾋﾐﾘﾞﾟ])[ｬｭｮ]|(?<=[ｳｼﾁﾃﾌﾞ])[ｧ-ｫ]/y;

/** The surprise of a file's words, when they are read in one encoding. */
export function surpriseOf(words: string[], encoding: string, doubleByte?: DoubleByte): number {
  let bits = 0;
  const byLanguage = ALPHABETS.map(({ small }): number => (small ? 2 : 0));
  for (const word of words) {
    let before: RegExpExecArray | undefined;
    for (const piece of word.matchAll(PIECE)) {
      const { latin, alphabet, wide } = piece.groups!;
      if (latin && /[^A-Za-z]/.test(latin)) {
        const each = ofLatin(latin);
        const borrowed = Math.min(...each) + BORROWED;
        for (const [language, own] of each.entries()) byLanguage[language]! += Math.min(own, borrowed);
        bits += ofLetterCase(latin);
      } else if (latin) bits += ASCII * latin.length;
      else if (alphabet) bits += ofAlphabet(alphabet) + ofLetterCase(alphabet) + (doubleByte ? 8 * alphabet.length : 0);
      else if (wide) bits += ofWide(word, piece.index, encoding, doubleByte);
      else bits += ofSign(word, piece.index, doubleByte !== undefined);
      if (before) bits += ofJoin(before, piece);
      before = piece;
    }
  }
  return bits + Math.min(...byLanguage);
}

function isAt(pattern: RegExp, text: string, index: number): boolean {
  pattern.lastIndex = index;
  return pattern.test(text);
}

/** For each language. */
function ofLatin(text: string): number[] {
  const word = text.replace(/[^İ]+/g, (part) => part.toLowerCase());
  const accented = [...word.matchAll(/[^a-z]/g)];
  const plain = word.length - accented.length;
  // Few words have more accents than plain letters.
  const crowded = /^[àèé]$/.test(word) ? 0 : 3 * Math.max(0, accented.length - plain);
  return ALPHABETS.map(({ letters }) =>
    accented.reduce(
      (bits, { 0: letter, index }) => {
        const usual = letters.get(letter);
        return bits + (!usual ? FOREIGN : isAt(usual, word, index) ? USUAL : OUT_OF_PLACE);
      },
      ASCII * plain + crowded,
    ),
  );
}

function ofAlphabet(letters: string): number {
  const word = [...letters.toLowerCase()];
  const each = OTHER_ALPHABETS.map(([commonest, common, vowels]) => {
    const shape = word.map((letter) => (vowels.includes(letter) ? 'v' : 'c')).join('');
    const hardToSay = vowels === '' ? 0 : (shape.match(/c{4}|v{3}|^c{2,}$/g)?.length ?? 0);
    return word.reduce(
      (bits, letter) => bits + (commonest.includes(letter) ? 4 : common.includes(letter) ? 5.5 : 8),
      5 * hardToSay,
    );
  });
  // ς, ך and their kin end a word, and ь never starts one.
  return Math.min(...each) + (/[ςךםןףץة].|^[ьыъ]/.test(word.join('')) ? 8 : 0) + (word.length < 3 ? 4 : 2);
}

function ofLetterCase(letters: string): number {
  const turns = letters.match(/\p{Ll}\p{Lu}|\p{Lu}{2}\p{Ll}/gu) ?? [];
  const odd = turns.filter((turn) => /[^A-Za-zß]/.test(turn)).length;
  return 9 * odd + (/^\p{Lu}{2}/u.test(letters) ? 2 : 0);
}

function ofWide(word: string, index: number, encoding: string, doubleByte: DoubleByte | undefined): number {
  const character = word[index]!;
  if (!doubleByte) return FOREIGN;
  const { language, everyday } = doubleByte;
  if (HALF_WIDTH.test(character)) {
    const bits = !isAt(USUAL_KANA, word, index) ? OUT_OF_PLACE : /[ｴｹｾｿﾇﾈﾍﾎﾒﾓﾚﾛ]/.test(character) ? 7.5 : 6;
    if (HALF_WIDTH.test(word[index - 1] ?? '')) return bits;
    return bits + (HALF_WIDTH.test(word[index + 1] ?? '') ? 3 : 5);
  }
  if (/[ぁ-ヶ]/.test(character)) return language === 'japanese' ? 7.5 : FOREIGN;
  if (language === 'korean' && !/[가-힣]/.test(character))
    return COMMON.has(character) || COMMONEST.has(character) ? 18 : 23;
  if (COMMONEST.has(character)) return 6;
  if (COMMON.has(character)) return language === 'korean' ? 8.5 : 10;
  const [lead = 0, trail = 0] = iconv.encode(character, encoding);
  const code = (lead << 8) | trail;
  // CP949 and GBK put their rarest characters between the everyday rows, with a lower second byte.
  const between = (everyday[0] & 0xff) === 0xa1 && trail < 0xa1;
  if (between || code < everyday[0]) return 23;
  return code <= everyday[1] ? 14 : 18;
}

function ofSign(word: string, index: number, doubleByte: boolean): number {
  const sign = word[index]!;
  if (sign < '\x7f') return /[\d_]/.test(sign) ? ASCII : 2 * ASCII;
  if (sign === '\uFFFD') return UNREADABLE;
  if (/[\p{Cc}\p{Co}─-▟]/u.test(sign)) return 24;
  const bits = isAt(USUAL_SIGN, word, index) ? USUAL : 15;
  return doubleByte
    ? bits + (/[a-z]/.test(word[index + 1] ?? '') || /[a-z]/.test(word[index - 1] ?? '') ? 7 : 3)
    : bits;
}

/** Two scripts seldom meet in a word, except as in "CT検査" or "B형". */
function ofJoin(first: RegExpExecArray, second: RegExpExecArray): number {
  const [a, b] = [first, second].map(({ groups }) => ['latin', 'alphabet', 'wide'].find((kind) => groups![kind]));
  if (a === 'wide' && b === 'wide') return HALF_WIDTH.test(first[0]) === HALF_WIDTH.test(second[0]) ? 0 : 6;
  if (!a || !b) return 0;
  if (a !== 'wide' && b !== 'wide') return /^[αβγμ]$/.test(first[0]) ? 0 : 12;
  return /[a-z]/.test(a === 'wide' ? second[0][0]! : first[0].at(-1)!) ? 9 : 4;
}
