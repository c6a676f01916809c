import { UUID } from '../../../../formats/cells/owner-id.js';
import type { FieldType } from '../../../../protocol/model.js';
import { type Column, type ColumnKind, textOf } from '../values/column.js';
import { NUMBER_KINDS, TIME_KINDS } from '../values/convert.js';
import { type Describe, type Dialect, isIn, type Sortable, type Sql, unlisted } from './dialect.js';
import { nativeComparison } from './native-comparisons.js';
import { spellingsFor } from './spellings.js';
import type { Syntax } from './syntax.js';
import { textComparison } from './text-comparisons.js';

const KINDS: [RegExp, ColumnKind][] = [
  [/^(?:varchar|\w*text)$/, 'text'],
  [/^char$/, 'padded'],
  [/^(?:(?:tiny|small|medium|big)?int|year)$/, 'integer'],
  [/^decimal$/, 'decimal'],
  [/^float$/, 'single'],
  [/^double$/, 'double'],
  [/^bit$/, 'bits'],
  [/^date$/, 'date'],
  [/^datetime$/, 'timestamp'],
  [/^timestamp$/, 'instant'],
  [/^uuid$/, 'uuid'],
  [/^json$/, 'json'],
  [/binary$|blob$|^geom|point$|linestring$|polygon$/, 'binary'],
];

/** The session's `max_sort_length` is twice this. A key's sort weights take several bytes for each character. */
const SORTED_BYTES = 4096;
const LONGEST_KEY = 2000;

const quote = (name: string): string => `\`${name.replaceAll('`', '``')}\``;

export const describeMysql: Describe = async (run, names) => {
  const table = names.map(quote).join('.');
  const [schema, name] = [names.at(-2) ?? null, names.at(-1)];
  const thisTable = 'table_schema = coalesce(?, database()) and table_name = ?';
  const columns = await run(`show full columns from ${table}`);
  const indexes = await run(
    `select index_name, seq_in_index, column_name, non_unique from information_schema.statistics where ${thisTable}`,
    [schema, name],
  );
  const types = await run(`select table_type from information_schema.tables where ${thisTable}`, [schema, name]);
  const parts = indexes.map((row) => row.map(textOf));
  return dialectOf(
    table,
    columns.map((row) => columnOf(row.map(textOf), parts, textOf(types[0]?.[0]).includes('VIEW'))),
  );
};

function columnOf(
  [name = '', declared = '', collation = '', nullable]: string[],
  indexes: string[][],
  isView: boolean,
): Column {
  const [, type = '', length, scale] = /^(\w+)(?:\((\d+)(?:,(\d+))?\))?/.exec(declared) ?? [];
  const kind = KINDS.find(([pattern]) => pattern.test(type))?.[1] ?? 'other';
  const leading = indexes.filter(([, place, column]) => place === '1' && column === name);
  return {
    name,
    // Compared with a year, 50 would mean 2050.
    sql: type === 'year' ? `(source.${quote(name)} + 0)` : `source.${quote(name)}`,
    declared,
    kind,
    ...(length !== undefined && { length: Number(length) }),
    ...(scale !== undefined && { scale: Number(scale) }),
    // An integer's number in brackets is only the width at which it is shown.
    ...(kind === 'integer' && { length: type === 'bigint' ? 20 : 10, scale: 0 }),
    isNullable: nullable !== 'NO',
    isUnique: leading.some(
      ([index, , , repeats]) => repeats === '0' && indexes.filter(([other]) => other === index).length === 1,
    ),
    isIndexed: isView ? undefined : leading.length > 0,
    collation: /^\w+$/.exec(collation)?.[0],
  };
}

const SYNTAX: Syntax = {
  text({ sql, kind, length = 1 }) {
    if (kind === 'bits') return `convert(lpad(bin(${sql}), ${length}, '0') using utf8mb4)`;
    return kind === 'padded' ? `rtrim(convert(${sql} using utf8mb4))` : `convert(${sql} using utf8mb4)`;
  },
  // Even a binary collation would ignore trailing spaces.
  bytewise: (text) => `cast(${text} as binary)`,
  bytewiseParameter: (text) => ['cast(? as binary)', text],
  sortedBytes: SORTED_BYTES,
  // "$" alone would also match before a last line end.
  matches: (text, pattern) => `concat(${text}, '!') collate utf8mb4_bin regexp '^(${pattern})!$'`,
  isUnicode: true,
  double: (text) => `(${text} + 0e0)`,
  exact: (text, _, scale = 0) => `cast(${text} as decimal(65, ${scale}))`,
  mostDigits: (_, scale = 0) => 65 - scale,
  time: (text) => ['cast(? as datetime(6))', text],
  isRealDay: ({ sql }) =>
    `(year(${sql}) > 0 and month(${sql}) > 0 and day(${sql}) between 1 and day(last_day(${sql})))`,
  exactly: (expression) => expression,
};

function keyOf(column: Column): Required<Sortable> {
  const { sql, kind, declared, scale } = column;
  const exact = (sorted: string): Required<Sortable> => ({
    sql: sorted,
    selected: sorted,
    // As text it would be compared as a double.
    parameter: (place) => [SYNTAX.exact('?', 'decimal', scale), String(place)],
  });
  const unlessLong = (selected: string): string =>
    `case when char_length(${sql}) <= ${LONGEST_KEY} then ${selected} end`;
  if (kind === 'integer' || kind === 'decimal') return exact(sql);
  // An enumeration is sorted by its position, but compared with a text by its text.
  if (kind === 'bits' || /^(?:enum|set)\(/.test(declared)) return exact(`cast(${sql} as unsigned)`);
  if (kind === 'single' || kind === 'double')
    return { sql, selected: sql, parameter: (place) => [SYNTAX.double('?'), Number(place)] };
  if (kind === 'binary') return { sql, selected: unlessLong(`hex(${sql})`), parameter: (place) => ['unhex(?)', place] };
  if (TIME_KINDS.includes(kind)) return { sql, selected: sql, parameter: (place) => ['?', place] };
  return {
    // Under such a collation it would be sorted with its padding, but compared without.
    sql: kind === 'padded' && !ignoresPadding(column) ? `rtrim(${sql})` : sql,
    selected: unlessLong(`convert(${sql} using utf8mb4)`),
    parameter: (place) => textFor(column, String(place)),
  };
}

function ignoresPadding({ collation }: Column): boolean {
  return collation !== undefined && !/nopad|0900/.test(collation);
}

/** A character that the column's character set lacks would otherwise fail the statement. */
function textFor({ collation }: Column, text: string): Sql {
  const charset = collation?.split('_')[0] ?? 'utf8mb4';
  return [charset === 'utf8mb4' ? '?' : `convert(? using ${charset}) collate ${collation}`, text];
}

function among(column: Column, texts: readonly string[]): Sql {
  const { sql, kind, scale } = column;
  if (kind === 'integer' || kind === 'decimal')
    return isIn(
      sql,
      texts.filter((text) => /^-?\d{1,65}(?:\.\d+)?$/.test(text)).map((text) => [SYNTAX.exact('?', kind, scale), text]),
    );
  if (kind === 'uuid')
    return isIn(
      sql,
      texts.filter((text) => UUID.test(text)).map((text) => ['?', text]),
    );
  if (kind === 'text' || kind === 'padded' || kind === 'binary')
    return isIn(
      sql,
      texts.map((text) => textFor(column, text)),
    );
  return isIn(
    SYNTAX.bytewise(SYNTAX.text(column)),
    texts.map((text) => SYNTAX.bytewiseParameter(text)),
  );
}

function selected(column: Column, type: FieldType): string {
  const { sql, kind } = column;
  const isBare = type !== 'string' && (NUMBER_KINDS.includes(kind) || TIME_KINDS.includes(kind));
  // The driver would take a geometry apart.
  return kind === 'binary' ? `cast(${sql} as binary)` : isBare ? sql : SYNTAX.text(column);
}

function dialectOf(table: string, columns: Column[]): Dialect {
  const from = `${table} source`;
  return {
    from,
    columns,
    column: (name) =>
      columns.find((one) => one.name.toLowerCase() === name.toLowerCase()) ??
      unlisted(name, `source.${quote(name)}`, 'other'),
    selected,
    size: ({ sql, kind, length = Infinity }) =>
      ['text', 'json', 'binary'].includes(kind) && length > 256 ? `octet_length(${sql})` : undefined,
    key: keyOf,
    comparison: (column, field) =>
      nativeComparison(SYNTAX, column, keyOf(column), field) ?? textComparison(SYNTAX, column, field),
    comparesRows: false,
    among,
    spellings(column, ids) {
      if (column.kind === 'integer' || column.kind === 'uuid') return undefined;

      const all = spellingsFor(ids, column).filter((one) => !(ignoresPadding(column) && one.endsWith(' ')));
      const [test, ...parameters] = among(column, all);
      return [
        `select distinct ${SYNTAX.bytewise(selected(column, 'string'))} from ${from} where ${test}`,
        ...parameters,
      ];
    },
  };
}
