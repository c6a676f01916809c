import { XACML_LIMITS } from '../limits.js';
import { Indeterminate } from '../status.js';
import type { WrittenName } from '../values/names.js';
import { DATA_TYPES, type DataType, trimmed } from '../values/types.js';
import { type Definitions, eager, lazy, single, type XacmlFunction } from './definition.js';
import { compilePattern } from './patterns.js';

const { string, anyURI, boolean, integer, x500Name, rfc822Name, ipAddress, dnsName } = DATA_TYPES;
const text = single(string);

function test<A, B>(first: DataType<A>, second: DataType<B>, holds: (a: A, b: B) => boolean): XacmlFunction {
  return eager({ takes: [single(first), single(second)], gives: single(boolean) }, ([a, b]: [A, B]) => holds(a, b));
}

function concatenate(texts: string[]): string {
  if (texts.reduce((sum, { length }) => sum + length, 0) > XACML_LIMITS.textLength)
    throw new Indeterminate(`A text has passed the limit of ${XACML_LIMITS.textLength} characters.`);
  return texts.join('');
}

function substring(type: DataType): XacmlFunction {
  const cut = eager(
    { takes: [type, integer, integer].map(single), gives: text },
    ([whole, start, until]: [string, bigint, bigint], run) => {
      run.spend(whole.length >> 1);
      const characters = [...whole];
      const end = until === -1n ? characters.length : Number(until);
      if (start < 0n || start > end || end > characters.length)
        throw new Indeterminate('A substring is out of bounds.');
      return characters.slice(Number(start), end).join('');
    },
  );
  return (operands, budget, given) => {
    const applied = cut(operands, budget, given);
    if (Number(operands[1]!.constant) < 0 || Number(operands[2]!.constant) < -1)
      throw new Indeterminate('A substring starts at 0 or later, and ends there or at -1.');
    return applied;
  };
}

function matching(type: DataType): XacmlFunction {
  return lazy({ takes: [text, single(type)], gives: single(boolean) }, ([pattern, subject], budget) => {
    const fixed = pattern!.constant === undefined ? undefined : compilePattern(pattern!.constant, budget);
    return (run) => (fixed ?? compilePattern(pattern!.evaluate(run), run))(type.format(subject!.evaluate(run)), run);
  });
}

/** The pattern is a whole address, a domain, or a dot and a domain for that and all within it. */
function matchesMailbox(pattern: string, { parts: [local, domain] }: WrittenName): boolean {
  const at = pattern.lastIndexOf('@');
  const wanted = pattern.slice(at + 1).toLowerCase();
  if (at >= 0) return pattern.slice(0, at) === local && wanted === domain;
  return wanted.startsWith('.') ? `.${domain}`.endsWith(wanted) : wanted === domain;
}

export const TEXTS: Definitions = [
  ['1.0:string-normalize-space', eager({ takes: [text], gives: text }, ([value]: [string]) => trimmed(value))],
  [
    '1.0:string-normalize-to-lower-case',
    eager({ takes: [text], gives: text }, ([value]: [string]) => value.toLowerCase()),
  ],
  ['3.0:string-equal-ignore-case', test(string, string, (a, b) => a.toLowerCase() === b.toLowerCase())],
  ['2.0:string-concatenate', eager({ takes: [text, text], rest: text, gives: text }, concatenate)],
  [
    '2.0:uri-string-concatenate',
    eager({ takes: [single(anyURI), text], rest: text, gives: single(anyURI) }, concatenate),
  ],
  ...[string, anyURI].flatMap((type): Definitions => [
    [`3.0:${type.name}-starts-with`, test(string, type, (part, whole) => whole.startsWith(part))],
    [`3.0:${type.name}-ends-with`, test(string, type, (part, whole) => whole.endsWith(part))],
    [
      `3.0:${type.name}-contains`,
      eager({ takes: [text, single(type)], gives: single(boolean) }, ([part, whole]: [string, string], run) => {
        // A search for a long text can take the product of the lengths.
        run.spend((part.length >> 6) * (whole.length >> 2));
        return whole.includes(part);
      }),
    ],
    [`3.0:${type.name}-substring`, substring(type)],
  ]),
  ['1.0:string-regexp-match', matching(string)],
  ...[anyURI, ipAddress, dnsName, rfc822Name, x500Name].map((type): Definitions[0] => [
    `2.0:${type.name}-regexp-match`,
    matching(type),
  ]),
  ['1.0:rfc822Name-match', test(string, rfc822Name, matchesMailbox)],
  [
    '1.0:x500Name-match',
    test(x500Name, x500Name, (end, whole) =>
      end.parts.every((part, index) => part === whole.parts[whole.parts.length - end.parts.length + index]),
    ),
  ],
];
