import { compareScalars } from '../../../protocol/conditions.js';
import { quote } from '../../../protocol/errors.js';
import { XACML_LIMITS } from '../limits.js';
import { Indeterminate } from '../status.js';
import { notBuilt } from '../xml/grammar.js';
import { isDnsName, isIpAddress, parseDistinguishedName, parseMailbox, type WrittenName } from './names.js';
import {
  formatDayTime,
  formatMoment,
  formatYearMonth,
  instantOf,
  type Moment,
  type MomentKind,
  parseDayTime,
  parseMoment,
  parseYearMonth,
} from './times.js';

const SCHEMA = 'http://www.w3.org/2001/XMLSchema#';
const EARLIER_DURATIONS = 'http://www.w3.org/TR/2002/WD-xquery-operators-20020816#';

export interface DataType<Value = unknown> {
  /** As the functions' identifiers spell it. */
  name: string;
  id: string;
  /** Undefined for a text that is none of its values. */
  parse(text: string): Value | undefined;
  format(value: Value): string;
  /** Where XML Schema's canonical form is another. */
  canonical?(value: Value): string;
  /** Equal values have the same key in a Set. Absent where the standard defines no equality. */
  key?(value: Value): unknown;
  /** NaN where neither comes first. */
  compare?(a: Value, b: Value): number;
}

const same = <T>(value: T): T => value;
const difference = <T>(a: T, b: T): number => (a < b ? -1 : a > b ? 1 : a === b ? 0 : NaN);
const ofSchema = <T>(name: string, type: Omit<DataType<T>, 'name' | 'id'>): DataType<T> => ({
  name,
  id: SCHEMA + name,
  ...type,
});
const ofXacml = <T>(version: string, name: string, type: Omit<DataType<T>, 'name' | 'id'>): DataType<T> => ({
  name,
  id: `urn:oasis:names:tc:xacml:${version}:data-type:${name}`,
  ...type,
});

const moments = (kind: MomentKind): DataType<Moment> =>
  ofSchema<Moment>(kind, {
    parse: (text) => parseMoment(kind, text),
    format: (value) => formatMoment(kind, value),
    canonical: (value) =>
      formatMoment(kind, kind === 'date' || value.zone === null ? value : { local: instantOf(value), zone: 0 }),
    key: (value) => instantOf(value),
    compare: (a, b) => difference(instantOf(a), instantOf(b)),
  });
const names = (name: string, parse: (text: string) => WrittenName | undefined): DataType<WrittenName> =>
  ofXacml<WrittenName>('1.0', name, { parse, format: ({ text }) => text, key: ({ parts }) => parts.join('\n') });

const SPECIAL = new Map([
  ['INF', Infinity],
  ['-INF', -Infinity],
  ['NaN', NaN],
]);
const formatSpecial = (value: number): string => String(value).replace('Infinity', 'INF');

export const DATA_TYPES = {
  string: ofSchema<string>('string', { parse: same, format: same, key: same, compare: compareScalars }),
  boolean: ofSchema<boolean>('boolean', {
    parse: (text) => (/^(?:true|1)$/.test(text) ? true : /^(?:false|0)$/.test(text) ? false : undefined),
    format: String,
    key: same,
  }),
  integer: ofSchema<bigint>('integer', {
    parse: (text) => (text.length <= XACML_LIMITS.integerDigits && /^[+-]?\d+$/.test(text) ? BigInt(text) : undefined),
    format: String,
    key: same,
    compare: difference,
  }),
  // As in XML Schema and the conformance cases, NaN equals itself.
  double: ofSchema<number>('double', {
    parse: (text) =>
      SPECIAL.get(text) ?? (/^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i.test(text) ? Number(text) : undefined),
    format: (value) => formatSpecial(value).replace(/^-?\d+$/, '$&.0'),
    canonical: (value) =>
      Number.isFinite(value)
        ? value
            .toExponential()
            .replace(/^(-?\d)e/, '$1.0e')
            .replace(/e\+?/, 'E')
        : formatSpecial(value),
    key: same,
    compare: difference,
  }),
  date: moments('date'),
  time: moments('time'),
  dateTime: moments('dateTime'),
  dayTimeDuration: ofSchema<bigint>('dayTimeDuration', { parse: parseDayTime, format: formatDayTime, key: same }),
  yearMonthDuration: ofSchema<bigint>('yearMonthDuration', {
    parse: parseYearMonth,
    format: formatYearMonth,
    key: same,
  }),
  anyURI: ofSchema<string>('anyURI', { parse: same, format: same, key: same }),
  hexBinary: ofSchema<string>('hexBinary', {
    parse: (text) => (text.length % 2 === 0 && /^[\da-f]*$/i.test(text) ? text.toUpperCase() : undefined),
    format: same,
    key: same,
  }),
  base64Binary: ofSchema<string>('base64Binary', {
    parse(text) {
      const packed = text.replace(/\s/g, '');
      return Buffer.from(packed, 'base64').toString('base64') === packed ? packed : undefined;
    },
    format: same,
    key: same,
  }),
  x500Name: names('x500Name', parseDistinguishedName),
  rfc822Name: names('rfc822Name', parseMailbox),
  ipAddress: ofXacml<string>('2.0', 'ipAddress', {
    parse: (text) => (isIpAddress(text) ? text : undefined),
    format: same,
  }),
  dnsName: ofXacml<string>('2.0', 'dnsName', { parse: (text) => (isDnsName(text) ? text : undefined), format: same }),
};

const BY_ID = new Map<string, DataType>([
  ...Object.values<DataType>(DATA_TYPES).map((type) => [type.id, type] as const),
  ...[DATA_TYPES.dayTimeDuration, DATA_TYPES.yearMonthDuration].map(
    (type) => [EARLIER_DURATIONS + type.name, type] as const,
  ),
]);

export function findDataType(id: string): DataType | undefined {
  if (id.endsWith('xpathExpression'))
    throw new Indeterminate(notBuilt('The type xpathExpression', 'XPath'), 'syntax-error');
  return BY_ID.get(id);
}

/** Spaces around a value count only in a string. */
export function typedValue<T>(type: DataType<T>, text: string): T {
  const value = type.parse(type.name === 'string' ? text : trimmed(text));
  if (value === undefined) throw new Indeterminate(`${quote(text)} is no ${type.name}.`, 'syntax-error');
  return value;
}

/** XML has four characters of white space, where JavaScript's trim knows more. */
export function trimmed(text: string): string {
  let [start, end] = [0, text.length];
  while (start < end && ' \t\r\n'.includes(text[start]!)) start++;
  while (start < end && ' \t\r\n'.includes(text[end - 1]!)) end--;
  return text.slice(start, end);
}
