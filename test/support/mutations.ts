import fc from 'fast-check';

/** What parsers of any kind tend to stumble over. */
const AWKWARD = [
  ...'\0\t\n\r "\'\\/.,;:=<>!()[]{}%&*+-0179\x7f\x80\xff\u0301\u200b\u2028\ud800\ufeffİ１ﷺ😀',
  ...'__proto__ constructor null 00 1e999 9007199254740993 99999'.split(' '),
];

/** One of the seeds after up to four edits: cuts, insertions, changed bits, repeats, and splices of another seed. */
export function mutationsOf(seeds: string[], words: string[] = []): fc.Arbitrary<string> {
  const seed = fc.constantFrom(...seeds);
  const place = fc.noBias(fc.nat(2 ** 20));
  const word = fc.oneof(fc.constantFrom(...AWKWARD), fc.constantFrom('', ...words));
  type Edit = (span: string, rest: string) => string;
  const edit = fc.oneof(
    fc.constantFrom<Edit>(
      (_, rest) => rest,
      () => '',
    ),
    word.map<Edit>((text) => (span, rest) => text + span + rest),
    word.map<Edit>((text) => (_, rest) => text + rest),
    // A whole word or number gives way, which more often leaves the syntax around it intact.
    word.map<Edit>((text) => (span, rest) => (span + rest).replace(/\b\w+/, () => text)),
    fc.nat(7).map<Edit>((bit) => (span, rest) => (span + rest).replace(/./s, (one) => flipped(one, bit))),
    fc.constantFrom(2, 3, 40, 300).map<Edit>((times) => (span, rest) => span.repeat(times) + rest),
    fc.tuple(seed, place).map<Edit>(
      ([other, at]) =>
        () =>
          other.slice(at % (other.length + 1)),
    ),
  );
  return fc.tuple(seed, fc.array(fc.tuple(place, fc.nat(8), edit), { maxLength: 4 })).map(([start, edits]) =>
    edits.reduce((text, [where, length, change]) => {
      const at = where % (text.length + 1);
      return text.slice(0, at) + change(text.slice(at, at + length), text.slice(at + length));
    }, start),
  );
}

function flipped(character: string, bit: number) {
  return String.fromCharCode(character.charCodeAt(0) ^ (1 << bit));
}
