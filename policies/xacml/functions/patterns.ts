import { RE2JS } from 're2js';
import { messageOf, quote } from '../../../protocol/errors.js';
import { lookUp } from '../../../protocol/names.js';
import { XACML_LIMITS } from '../limits.js';
import { type Budget, Indeterminate } from '../status.js';

type Ranges = [first: number, last: number][];

const LAST = 0x10ffff;
const SPACE: Ranges = [
  [9, 10],
  [13, 13],
  [32, 32],
];
/** XML 1.0, productions 4 and 4a. */
const NAME_START: Ranges = [
  [0x3a, 0x3a],
  [0x41, 0x5a],
  [0x5f, 0x5f],
  [0x61, 0x7a],
  [0xc0, 0xd6],
  [0xd8, 0xf6],
  [0xf8, 0x2ff],
  [0x370, 0x37d],
  [0x37f, 0x1fff],
  [0x200c, 0x200d],
  [0x2070, 0x218f],
  [0x2c00, 0x2fef],
  [0x3001, 0xd7ff],
  [0xf900, 0xfdcf],
  [0xfdf0, 0xfffd],
  [0x10000, 0xeffff],
];
const NAME: Ranges = [...NAME_START, [0x2d, 0x2e], [0x30, 0x39], [0xb7, 0xb7], [0x300, 0x36f], [0x203f, 0x2040]];
const BLOCKS: Record<string, Ranges> = {
  IsBasicLatin: [[0, 0x7f]],
  'IsLatin-1Supplement': [[0x80, 0xff]],
  IsGreek: [[0x370, 0x3ff]],
  IsCyrillic: [[0x400, 0x4ff]],
  IsHiragana: [[0x3040, 0x309f]],
  IsKatakana: [[0x30a0, 0x30ff]],
  IsCJKUnifiedIdeographs: [[0x4e00, 0x9fff]],
};

/** What XML Schema's escapes stand for, as the inside of a class. */
const ESCAPES: Record<string, string> = {
  d: '\\p{Nd}',
  D: '\\P{Nd}',
  w: '\\p{L}\\p{M}\\p{N}\\p{S}',
  W: '\\p{P}\\p{Z}\\p{C}',
  s: spelt(SPACE),
  S: spelt(allBut(SPACE)),
  i: spelt(NAME_START),
  I: spelt(allBut(NAME_START)),
  c: spelt(NAME),
  C: spelt(allBut(NAME)),
};

/** An expression of XPath's fn:matches, run by RE2 in time linear in the text. The time is charged before it is taken. */
export function compilePattern(pattern: string, budget: Budget): (text: string, run: Budget) => boolean {
  if (pattern.length > XACML_LIMITS.patternLength)
    throw new Indeterminate(
      `A regular expression is longer than the limit of ${XACML_LIMITS.patternLength} characters.`,
    );
  const translated = new Translation(pattern, budget).whole();
  let compiled: RE2JS;
  try {
    compiled = RE2JS.compile(translated);
  } catch (error) {
    throw invalid(pattern, messageOf(error).replace(/^error parsing regexp: |: `.*/gs, ''));
  }
  const size = compiled.programSize();
  if (size > XACML_LIMITS.patternInstructions)
    throw invalid(pattern, `with its repeats written out, it passes the limit of ${XACML_LIMITS.patternInstructions}`);
  return (text, run) => {
    run.spend(10 + ((text.length + 1) * size) / 4);
    return compiled.matcher(text).find();
  };
}

class Translation {
  readonly #tokens: string[];
  #at = 0;
  /** No less than the instructions that RE2 will make. */
  #repeats = 1;

  constructor(
    private readonly pattern: string,
    private readonly budget: Budget,
  ) {
    this.#tokens = pattern.match(/\\[pP]\{[^}]*\}|\\.|./gsu) ?? [];
  }

  whole(): string {
    let result = '';
    for (let token; (token = this.#tokens[this.#at++]) !== undefined;) {
      if (token === '[') result += this.#class();
      else if (token === '.') result += '[^\\n\\r]';
      else if (token.startsWith('\\')) result += `[${this.#escape(token)}]`;
      else result += token;
    }
    for (const [, least, most] of this.pattern.matchAll(/\{(\d+),?(\d*)\}/g))
      this.#repeats *= Math.max(Number(least), Number(most), 1);
    this.budget.spend(
      500 +
        2 * result.length +
        2000 * (result.split('\\p').length - 1) +
        10 * this.#tokens.length * Math.min(this.#repeats, 1000),
    );
    return result;
  }

  #class(): string {
    let inside = this.#tokens[this.#at] === '^' ? this.#tokens[this.#at++]! : '';
    for (let token, first = true; (token = this.#tokens[this.#at++]) !== undefined; first = false) {
      const next = this.#tokens[this.#at];
      if (token === ']' && !first) return `[${inside}]`;
      if (token === '-' && next === '[' && !first) {
        this.#at++;
        const less = this.#class();
        if (this.#tokens[this.#at++] === ']') return this.#difference(`[${inside}]`, less);
      }
      if (token === '[' || token === ']') break;
      const isRange = token === '-' && !first && next !== ']';
      inside += isRange ? '-' : token.startsWith('\\') ? this.#escape(token) : literal(token.codePointAt(0)!);
    }
    throw invalid(this.pattern, 'its square brackets do not pair up');
  }

  #escape(token: string): string {
    const [, letter = '', name] = /^\\(.?)(?:\{(.*)\})?$/su.exec(token)!;
    if (name?.startsWith('Is')) {
      const block = lookUp(BLOCKS, name);
      if (!block)
        throw invalid(this.pattern, `the only blocks that are supported are ${Object.keys(BLOCKS).join(', ')}`);
      return spelt(letter === 'p' ? block : allBut(block));
    }
    if (name !== undefined && /^[A-Z][a-z]?$/.test(name)) return token;
    if (/^[nrt]$/.test(letter)) return token;
    if (/^\d$/.test(letter))
      throw invalid(this.pattern, 'a back-reference could take without end, and is not supported');
    if (/^[^\p{L}]$/u.test(letter)) return literal(letter.codePointAt(0)!);
    const meant = lookUp(ESCAPES, letter);
    if (meant === undefined) throw invalid(this.pattern, `${token} is no escape of XML Schema`);
    return meant;
  }

  /** RE2 cannot subtract one class from another, so what is left is listed. */
  #difference(all: string, less: string): string {
    this.budget.spend(500_000);
    let left: RegExp;
    try {
      left = new RegExp(`^(?!${less})${all}`.replaceAll('\\x{', '\\u{'), 'u');
    } catch {
      throw invalid(this.pattern, 'a class of characters is not valid');
    }
    const ranges: Ranges = [];
    for (let code = 0; code <= LAST; code++) {
      if (!left.test(String.fromCodePoint(code))) continue;
      const last = ranges.at(-1);
      if (last?.[1] === code - 1) last[1] = code;
      else ranges.push([code, code]);
    }
    return ranges.length > 0 ? `[${spelt(ranges)}]` : `[^${spelt([[0, LAST]])}]`;
  }
}

function invalid(pattern: string, reason: string): Indeterminate {
  return new Indeterminate(`The regular expression ${quote(pattern)} cannot be used: ${reason}.`);
}

function literal(code: number): string {
  return `\\x{${code.toString(16)}}`;
}

function spelt(ranges: Ranges): string {
  return ranges.map((range) => range.map(literal).join('-')).join('');
}

function allBut(ranges: Ranges): Ranges {
  const sorted = ranges.toSorted(([a], [b]) => a - b);
  const gaps: Ranges = [...sorted, [LAST + 1] as const].map(([first], index) => [
    (sorted[index - 1]?.[1] ?? -1) + 1,
    first - 1,
  ]);
  return gaps.filter(([first, last]) => first <= last);
}
