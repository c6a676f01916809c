import assert from 'node:assert/strict';
import { evaluated, xApply as f, xAttribute, xFunction, xValue as v } from '../../support/xacml.js';

const words = (text: string) => text.trim().split(/\s+/);
const each = (version: string, types: string, names: string) =>
  words(types).flatMap((type) => words(names).map((name) => `${version}:${name.replace('#', type)}`));
const OF_BAGS = '#-one-and-only #-bag-size #-bag';
const OF_SETS = '#-equal #-is-in #-intersection #-at-least-one-member-of #-union #-subset #-set-equals';

/** XACML 3.0, section 10.2.8. */
const MANDATORY = [
  ...each(
    '1.0',
    'string boolean integer double time date dateTime anyURI hexBinary base64Binary x500Name rfc822Name',
    `${OF_BAGS} ${OF_SETS}`,
  ),
  ...each('3.0', 'dayTimeDuration yearMonthDuration', `${OF_BAGS} ${OF_SETS}`),
  ...each('2.0', 'ipAddress dnsName', OF_BAGS),
  ...each(
    '1.0',
    'integer double time date dateTime string',
    '#-greater-than #-greater-than-or-equal #-less-than #-less-than-or-equal',
  ),
  ...each('1.0', 'integer double', '#-add #-subtract #-multiply #-divide #-abs'),
  ...each(
    '1.0',
    `integer-mod round floor double-to-integer integer-to-double or and n-of not string-normalize-space
    string-normalize-to-lower-case all-of-any any-of-all all-of-all x500Name-match rfc822Name-match string-regexp-match`,
    '#',
  ),
  ...each('2.0', 'time-in-range string-concatenate', '#'),
  ...each('2.0', 'anyURI ipAddress dnsName rfc822Name x500Name', '#-regexp-match'),
  ...each('3.0', 'string-equal-ignore-case any-of all-of any-of-any map', '#'),
  ...each('3.0', 'add subtract', 'dateTime-#-dayTimeDuration dateTime-#-yearMonthDuration date-#-yearMonthDuration'),
  ...each('3.0', 'string anyURI', '#-starts-with #-ends-with #-contains #-substring'),
  ...each(
    '3.0',
    'boolean integer double time date dateTime anyURI dayTimeDuration yearMonthDuration x500Name rfc822Name ipAddress dnsName',
    '#-from-string string-from-#',
  ),
];

const SAMPLES = {
  string: 'a',
  boolean: 'true',
  integer: '1',
  double: '1.5',
  time: '09:00:00Z',
  date: '2026-01-31',
  dateTime: '2026-01-31T09:00:00Z',
  anyURI: 'urn:a',
  hexBinary: '0A',
  base64Binary: 'Cg==',
  dayTimeDuration: 'PT1H',
  yearMonthDuration: 'P1M',
  x500Name: 'CN=a',
  rfc822Name: 'a@example.org',
  ipAddress: '192.0.2.1',
  dnsName: 'example.org',
};
const [yes, no] = [v(true, 'boolean'), v(false, 'boolean')];
const int = (value: unknown) => v(value, 'integer');
const strings = (...values: string[]) => f('1.0:string-bag', ...values.map((value) => v(value)));
const broken = f('1.0:integer-equal', f('1.0:integer-divide', int(1), int(0)), int(1));

describe('XACML functions', () => {
  it('has every mandatory identifier, each of which type-checks its arguments', () => {
    assert.equal(new Set(MANDATORY).size, 249);
    for (const name of MANDATORY) {
      assert.throws(
        () => evaluated(f(name, f('2.0:dnsName-bag'), f('2.0:ipAddress-bag'))),
        new RegExp(`column \\d+: ${name.slice(4)}: (It takes|Argument 1 must|Its first argument|After the function)`),
      );
    }
  });

  it('gives each of the 16 data types back as it was written, alone and through a string', () => {
    for (const [type, text] of Object.entries(SAMPLES)) {
      assert.equal(evaluated(v(text, type)), text);
      if (!/^string$|Binary$/.test(type))
        assert.equal(evaluated(f(`3.0:${type}-from-string`, f(`3.0:string-from-${type}`, v(text, type)))), text);
    }
  });

  const cases: [string, string, string][] = [
    [
      'keeps every digit of an integer',
      f('1.0:integer-add', int('9007199254740992'), int(1), int(0)),
      '9007199254740993',
    ],
    ['divides towards zero', f('1.0:integer-divide', int(-7), int(2)), '-3'],
    ['fails on a division by zero', f('1.0:double-divide', v(1, 'double'), v(0, 'double')), 'processing-error'],
    ['rounds a half to the even number', f('1.0:round', v(2.5, 'double')), '2'],
    [
      'ends a month on its last day',
      f('3.0:date-add-yearMonthDuration', v('2027-01-31', 'date'), v('P1M', 'yearMonthDuration')),
      '2027-02-28',
    ],
    [
      'compares moments across zones',
      f('1.0:dateTime-equal', v('2026-01-01T09:00:00+09:00', 'dateTime'), v('2026-01-01T00:00:00Z', 'dateTime')),
      'true',
    ],
    [
      'lets a range of time pass midnight',
      f('2.0:time-in-range', ...['01:00:00', '22:00:00', '02:00:00'].map((time) => v(time, 'time'))),
      'true',
    ],
    [
      'finds a time outside such a range',
      f('2.0:time-in-range', ...['03:00:00', '22:00:00', '02:00:00'].map((time) => v(time, 'time'))),
      'false',
    ],
    ['counts a substring in characters', f('3.0:string-substring', v('𠮷野家'), int(1), int(-1)), '野家'],
    ['orders strings by code point', f('1.0:string-less-than', v('\uff5e'), v('𠮷')), 'true'],
    [
      'ignores case and spaces in a directory name',
      f('1.0:x500Name-equal', v('cn=Lab, o=Kenko', 'x500Name'), v('CN=lab,O=kenko', 'x500Name')),
      'true',
    ],
    [
      'keeps the case of a mailbox',
      f('1.0:rfc822Name-equal', v('A@example.org', 'rfc822Name'), v('a@EXAMPLE.org', 'rfc822Name')),
      'false',
    ],
    [
      'matches no domain by its ending alone',
      f('1.0:rfc822Name-match', v('.example.org'), v('a@badexample.org', 'rfc822Name')),
      'false',
    ],
    ['calls a text that is no integer a syntax error', f('3.0:integer-from-string', v('1.5')), 'syntax-error'],
    ['lets a true operand of or outweigh an error', f('1.0:or', broken, yes), 'true'],
    ['lets a false operand of and outweigh an error', f('1.0:and', broken, no), 'false'],
    ['fails where the error could have mattered', f('1.0:and', broken, yes), 'processing-error'],
    ['fails an n-of that asks for too many', f('1.0:n-of', int(2), yes), 'processing-error'],
    ['drops repeats from a union', f('1.0:string-union', strings('a', 'a'), strings('b'), strings('a')), 'a,b'],
    [
      'maps with the bag in any place',
      f('3.0:map', xFunction('2.0:string-concatenate'), strings('a', 'b'), v('!')),
      'a!,b!',
    ],
    ['holds all-of of an empty bag', f('3.0:all-of', xFunction('1.0:string-equal'), v('a'), strings()), 'true'],
    ['names a missing attribute', xAttribute('absent', true), 'missing-attribute'],
  ];
  for (const [name, expression, wanted] of cases) it(name, () => assert.equal(evaluated(expression), wanted));

  it('reads regular expressions as XML Schema does, anywhere in the text', () => {
    const matches = (pattern: string, text: string) => evaluated(f('1.0:string-regexp-match', v(pattern), v(text)));
    assert.deepEqual(
      [
        matches('b', 'abc'),
        matches('^b', 'abc'),
        matches('^\\d$', '５'),
        matches('^[a-z-[aeiou]]+$', 'xyz'),
        matches('^[a-z-[aeiou]]+$', 'xez'),
        matches('^\\i\\c*$', 'a-1'),
        matches('^\\p{IsKatakana}+$', 'セキショ'),
      ],
      ['true', 'false', 'true', 'true', 'false', 'true', 'true'],
    );
    assert.throws(() => matches('(a)\\1', 'aa'), /back-reference/);
  });

  it('answers a pattern that would stall a backtracking engine, and ends one that has too much to do', () => {
    const matching = (pattern: string, text: string) =>
      evaluated(f('1.0:string-regexp-match', v(pattern), f('1.0:string-one-and-only', xAttribute('text'))), { text });
    assert.equal(matching('^(a+)+$', `${'a'.repeat(50_000)}!`), 'false');
    assert.equal(matching('(a|aa){500}b', 'a'.repeat(900_000)), 'processing-error');
  });
});
