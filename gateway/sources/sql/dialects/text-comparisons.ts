import { canonicalOwnerId, UUID_PATTERN } from '../../../../formats/cells/owner-id.js';
import type { FieldStyle } from '../../../../formats/field-readers.js';
import type { Condition } from '../../../../protocol/conditions.js';
import { formatDecimal } from '../../../../protocol/decimal.js';
import { OWNER_FIELD, type Scalar } from '../../../../protocol/model.js';
import type { Column } from '../values/column.js';
import { converterFor } from '../values/convert.js';
import { EARLIEST, LATEST } from '../values/times.js';
import { exactTest } from './bounds.js';
import { compared, type Comparison, joined, NEVER, type Sortable, type Sql } from './dialect.js';
import type { Syntax } from './syntax.js';

// Comparisons for a column that is read by its text. SQL converts the plainest spellings, and leaves the rest to the gateway.

const BOOLEAN_WORDS = '0 1 t f y n true false yes no'
  .split(' ')
  .flatMap((word) => [word, word.toUpperCase(), word[0]!.toUpperCase() + word.slice(1)]);

/** The months, and their days, that every year has. */
const DAYS = [
  ['(0[1-9]|1[0-2])', '(0[1-9]|1[0-9]|2[0-8])'],
  ['(0[13-9]|1[0-2])', '(29|30)'],
  ['(0[13578]|1[02])', '31'],
];
const monthAndDay = (between: string, isDayFirst = false): string =>
  `(${DAYS.map((parts) => (isDayFirst ? parts.toReversed() : parts).join(between)).join('|')})`;
const day = (between: string): string => `[0-9]{4}${between}${monthAndDay(between)}`;
const SEPARATORS = ['-', '/', '[.]'];
const CLOCK = '([01][0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9]([.][0-9]{3,9}){0,1}){0,1}Z{0,1}';

/** Characters that `canonicalOwnerId` leaves as they are: most of ASCII, and then Latin letters, kana, kanji and hangul. */
const ASCII_LETTERS = 'A-Za-z_:/@#+-';
const OTHER_LETTERS = 'À-ÖØ-öø-ɏぁ-ゖァ-ー一-鿿가-힣';

/** Ids of digits, dots and these letters, but none such as 42.0. */
const plainId = (letters: string): string => `[0-9]+|[0-9.]*[1-9]|[0-9.]*[${letters}][0-9.${letters}]*`;
const PLAIN_ID = new RegExp(`^(${plainId(ASCII_LETTERS)})$`);

/** An expression that is the field's value where it is not null. */
interface Converted extends Sortable {
  test?: Comparison['test'];
}

export function textComparison(syntax: Syntax, column: Column, field: FieldStyle): Comparison {
  const hasCell = `${column.sql} is not null`;
  const converted = convertedIn(syntax, column, field);
  if (!converted) return { irregular: hasCell, test: () => undefined };
  const exact =
    converted.test ?? (({ operator, value }) => compared(converted.sql, operator, converted.parameter(value)));
  if (converted.sql === syntax.bytewise(syntax.text(column)))
    return { order: { ...converted, where: hasCell }, test: exact };
  const irregular = `(${hasCell} and ${converted.sql} is null)`;
  return {
    order: { ...converted, where: `${converted.sql} is not null` },
    irregular,
    exactTest: exact,
    test(condition) {
      const test = exact(condition);
      return test && joined([test, [irregular]], 'or');
    },
  };
}

/** Whether `textComparison` sorts an owner under this very text. */
export function isPlainOwnerId(text: string): boolean {
  return PLAIN_ID.test(text) && canonicalOwnerId(text) === text;
}

function convertedIn(syntax: Syntax, column: Column, field: FieldStyle): Converted | undefined {
  const { type, format, zone } = field;
  const text = syntax.text(column);
  const asText = (sql: string, spell: (value: Scalar) => string = String): Converted => ({
    sql: syntax.bytewise(sql),
    parameter: (value) => syntax.bytewiseParameter(spell(value)),
  });
  const when = (pattern: string, then: string): string => `when ${syntax.matches(text, pattern)} then ${then}`;
  if (column.kind === 'binary' || (column.kind === 'single' && field.name === OWNER_FIELD)) return undefined;
  if (type === 'string') return stringIn(syntax, column, field, asText, when);
  if (type === 'boolean') {
    const convert = converterFor(column.kind, field);
    const words = BOOLEAN_WORDS.filter((word) => column.kind !== 'bits' || /^\d/.test(word));
    const cases = [0, 1].map((value) => {
      const spelt = words.filter((word) => convert(word) === value).map((word) => `'${word}'`);
      return `when ${syntax.bytewise(text)} in (${[...new Set(spelt)].join()}) then ${value}`;
    });
    return { sql: `(case ${cases.join(' ')} end)`, parameter: (value) => [syntax.exact('?', 'integer', 0), value] };
  }
  if (column.kind === 'bits' || column.kind === 'single' || column.kind === 'double') return undefined;
  if (type === 'date') {
    const digits = dateDigits(text, format, when);
    return digits === undefined ? undefined : asText(digits, (value) => String(value).replaceAll('-', ''));
  }
  if (type === 'datetime' && !format && !zone) {
    const seconds = `case when substr(${text}, 17, 1) = ':' then substr(${text}, 17, 3) else ':00' end`;
    const fraction = `case when substr(${text}, 20, 1) = '.' then substr(${text}, 20, 4) else '.000' end`;
    const sorted = `concat(substr(${text}, 1, 10), 'T', substr(${text}, 12, 5), ${seconds}, ${fraction})`;
    return asText(`(case ${when(`${day('-')}[ T]${CLOCK}`, sorted)} end)`, spellTime);
  }
  if (type === 'datetime') return undefined;

  const mark = format === 'decimal-comma' ? ',' : '.';
  const pattern = `-{0,1}[0-9]{1,15}${type === 'integer' ? '' : `([${mark}][0-9]{1,15}){0,1}`}`;
  const digits = `(case ${when(pattern, `replace(${text}, ',', '.')`)} end)`;
  if (type !== 'decimal') return { sql: syntax.double(digits), parameter: (value) => [syntax.double('?'), value] };
  const sql = syntax.exact(digits, 'decimal', 15);
  return {
    sql,
    parameter: (value) => [syntax.exact('?', 'decimal', 15), formatDecimal(String(value))],
    test: (condition) =>
      exactTest(syntax, { sql, kind: 'decimal', scale: 15 }, condition.operator, String(condition.value)) ??
      beyondAll(sql, condition),
  };
}

/** A date as 20160412. */
function dateDigits(
  text: string,
  format: FieldStyle['format'],
  when: (pattern: string, then: string) => string,
): string | undefined {
  const parts = (...starts: number[]): string =>
    `concat(${starts.map((start, index) => `substr(${text}, ${start}, ${index === 0 ? 4 : 2})`).join()})`;
  if (!format) return `(case ${when(SEPARATORS.map(day).join('|'), parts(1, 6, 9))} ${when(day(''), text)} end)`;
  if (format !== 'dmy' && format !== 'mdy') return undefined;
  const pattern = SEPARATORS.map((between) => `${monthAndDay(between, format === 'dmy')}${between}[0-9]{4}`).join('|');
  return `(case ${when(pattern, format === 'dmy' ? parts(7, 4, 1) : parts(7, 1, 4))} end)`;
}

function stringIn(
  syntax: Syntax,
  column: Column,
  { name }: FieldStyle,
  asText: (sql: string) => Converted,
  when: (pattern: string, then: string) => string,
): Converted {
  const text = syntax.text(column);
  if (name === OWNER_FIELD && column.kind !== 'integer' && column.kind !== 'uuid') {
    const plain = `(${plainId((syntax.isUnicode ? OTHER_LETTERS : '') + ASCII_LETTERS)}) *`;
    return asText(`(case ${when(`${UUID_PATTERN} *`, `lower(rtrim(${text}))`)} ${when(plain, `rtrim(${text})`)} end)`);
  }
  const { sortedBytes = Infinity } = syntax;
  const isLong = 4 * (column.length ?? (column.kind === 'text' || column.kind === 'json' ? Infinity : 0)) > sortedBytes;
  return asText(isLong ? `(case when octet_length(${text}) <= ${sortedBytes} then ${text} end)` : text);
}

/** An offset can put a time outside the years that have four digits. */
function spellTime(value: Scalar): string {
  const time = Number(value);
  return time > LATEST ? 'A' : time < EARLIEST - 366 * 86_400_000 ? '' : new Date(time).toISOString().slice(0, -1);
}

/** The test for a decimal that is further from zero than any value of the expression. */
function beyondAll(sql: string, { operator, value }: Omit<Condition, 'field'>): Sql {
  const isBelowAll = formatDecimal(String(value)).startsWith('-');
  return operator === '!=' || operator.startsWith(isBelowAll ? '>' : '<') ? [`${sql} is not null`] : NEVER;
}
