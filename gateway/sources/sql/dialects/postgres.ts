import { UUID } from '../../../../formats/cells/owner-id.js';
import type { FieldType } from '../../../../protocol/model.js';
import type { Column, ColumnKind } from '../values/column.js';
import { type Describe, type Dialect, type Sortable, type Sql, unlisted } from './dialect.js';
import { nativeComparison } from './native-comparisons.js';
import { foldAscii, PADDING, spellingsFor } from './spellings.js';
import type { Syntax } from './syntax.js';
import { textComparison } from './text-comparisons.js';

const KINDS: Record<string, ColumnKind> = {
  text: 'text',
  varchar: 'text',
  citext: 'text',
  bpchar: 'padded',
  int2: 'integer',
  int4: 'integer',
  int8: 'integer',
  numeric: 'decimal',
  money: 'decimal',
  float4: 'single',
  float8: 'double',
  bool: 'boolean',
  bit: 'bits',
  varbit: 'bits',
  date: 'date',
  timestamp: 'timestamp',
  timestamptz: 'instant',
  uuid: 'uuid',
  json: 'json',
  jsonb: 'json',
};
const INTEGER_DIGITS: Record<string, number> = { int2: 5, int4: 10, int8: 19 };

const INDEX = 'from pg_index i where indrelid = attrelid and indkey[0] = attnum and indisvalid and indpred is null';

/** A domain is followed to the type that it is made of. */
const COLUMNS = `
  with recursive typed as (
    select attrelid, attnum, attname, attnotnull, attcollation, format_type(atttypid, atttypmod) as declared, atttypid, atttypmod
    from pg_attribute where attrelid = ?::text::regclass and attnum > 0 and not attisdropped
    union all
    select attrelid, attnum, attname, attnotnull, attcollation, declared, typbasetype, typtypmod
    from typed join pg_type on pg_type.oid = atttypid where typtype = 'd')
  select attname, declared, typname, atttypid::regtype, typcategory, atttypmod, attnotnull, relkind in ('v', 'f'),
    exists (select ${INDEX} and indisunique and indnkeyatts = 1), exists (select ${INDEX}),
    exists (select ${INDEX} and indcollation[0] = attcollation and indclass[0] in
      (select pg_opclass.oid from pg_opclass join pg_am on pg_am.oid = opcmethod where amname = 'btree' and opcname = 'text_ops')),
    current_setting('server_encoding')
  from typed join pg_type on pg_type.oid = atttypid join pg_class on pg_class.oid = attrelid
  where typtype <> 'd' order by attnum`;

const quote = (name: string): string => `"${name.replaceAll('"', '""')}"`;

export const describePostgres: Describe = async (run, names) => {
  const table = names.map(quote).join('.');
  const rows = (await run(COLUMNS, [table])) as string[][];
  return dialectOf(table, rows.map(columnOf), ['UTF8', undefined].includes(rows[0]?.at(-1)));
};

function columnOf([name = '', declared = '', type = '', quotedType, category, modifier, ...flags]: string[]): Column {
  const [isNeverNull, isView, isUnique, isIndexed, findsRanges] = flags.map((flag) => flag === 't');
  const kind = category === 'A' ? 'array' : Object.hasOwn(KINDS, type) ? KINDS[type]! : 'other';
  // The text of money follows the server's locale. A row with an empty part is neither null nor not null. A domain over an
  // enumeration has no operators.
  const cast =
    type === 'money'
      ? 'numeric'
      : category === 'C'
        ? 'text'
        : category === 'E' && declared !== quotedType
          ? quotedType
          : '';
  const limit = Number(modifier) - 4;
  const scale = limit & 0xffff;
  return {
    name,
    sql: `source.${quote(name)}${cast && `::${cast}`}`,
    declared,
    kind,
    ...(kind === 'integer' && { length: INTEGER_DIGITS[type], scale: 0 }),
    // A negative scale is stored as a large one.
    ...(kind === 'decimal' && limit >= 0 && scale <= 300 && { length: limit >> 16, scale }),
    ...((kind === 'text' || kind === 'padded') && limit >= 0 && { length: limit }),
    isNullable: !isNeverNull,
    isUnique: isUnique!,
    isIndexed: isView ? undefined : isIndexed,
    collation: findsRanges && kind === 'text' && type !== 'citext' ? 'default' : undefined,
  };
}

function syntaxOf(isUnicode: boolean): Syntax {
  return {
    text: ({ sql }) => `${sql}::text`,
    bytewise: (text) => (isUnicode ? `(${text} collate "C")` : `convert_to(${text}, 'UTF8')`),
    bytewiseParameter: (text) => (isUnicode ? ['?::text', text] : ['?::bytea', Buffer.from(text)]),
    matches: (text, pattern) => `${text} collate "C" ~ '^(${pattern})$'`,
    isUnicode,
    double: (text) => `${text}::float8`,
    exact: (text, kind) => `${text}::${kind === 'integer' ? 'bigint' : 'numeric'}`,
    mostDigits: (kind) => (kind === 'integer' ? 18 : 1000),
    time: (text, { kind }) => (kind === 'instant' ? ['?::timestamptz', `${text}+00`] : ['?::timestamp', text]),
    isRealDay: ({ sql }) => `(${sql} >= '0001-01-01' and ${sql} < '10000-01-01')`,
    exactly: (expression) => `${expression}::text`,
  };
}

function dialectOf(table: string, columns: Column[], isUnicode: boolean): Dialect {
  const syntax = syntaxOf(isUnicode);
  const from = `${table} source`;
  // A parameter without a type takes that of the column.
  const key = ({ sql }: Column): Required<Sortable> => ({
    sql,
    selected: `${sql}::text`,
    parameter: (place) => ['?', place],
  });
  const selected = ({ name, sql, kind }: Column, type: FieldType): string =>
    type === 'structured' && ['array', 'other', 'uuid', 'date', 'timestamp', 'instant'].includes(kind)
      ? `to_json(source.${quote(name)})::text`
      : `${sql}::text`;
  const among = (column: Column, texts: readonly string[]): Sql => {
    const { sql, kind } = column;
    if (kind === 'integer') return [`${sql} = any(?::bigint[])`, texts.filter(isBigint)];
    if (kind === 'uuid') return [`${sql} = any(?::uuid[])`, texts.filter((text) => UUID.test(text))];
    if (kind === 'decimal' && texts.every((text) => text !== 'NaN' && !text.endsWith('Infinity')))
      return [`${sql} = any(?::numeric[])`, texts.filter((text) => /^-?\d+(?:\.\d+)?$/.test(text))];
    if (isUnicode || texts.every(isAscii))
      return [kind === 'text' || kind === 'padded' ? `${sql} = any(?)` : `${sql}::text = any(?::text[])`, texts];
    // A character that the server's encoding lacks would fail the statement.
    return [`${syntax.bytewise(syntax.text(column))} = any(?::bytea[])`, texts.map((text) => Buffer.from(text))];
  };
  return {
    from,
    columns,
    column: (name) => columns.find((one) => one.name === name) ?? unlisted(name, `source.${quote(name)}`, 'other'),
    selected,
    size: (column, type) =>
      ['text', 'padded', 'json', 'array', 'other'].includes(column.kind) && (column.length ?? Infinity) > 256
        ? `octet_length(${selected(column, type)})`
        : undefined,
    key,
    comparison(column, field) {
      const byText = nativeComparison(syntax, column, key(column), field) ?? textComparison(syntax, column, field);
      // The order of UUIDs is that of their texts, and has an index.
      return column.kind === 'uuid' && field.type === 'string'
        ? { ...byText, order: { ...key(column), where: `${column.sql} is not null` } }
        : byText;
    },
    comparesRows: true,
    among,
    spellings(column, ids) {
      const { sql, kind, isIndexed, collation } = column;
      if (kind === 'integer' || kind === 'uuid') return undefined;
      const all = spellingsFor(ids, column).filter((one) => isUnicode || isAscii(one) || ids.includes(one));
      const distinct = `select distinct ${sql}::text collate "C" from ${from}`;
      // One look into the index for each, however many rows the planner expects of so long a list.
      if (collation && (isUnicode || all.every(isAscii)))
        return [
          `select found.* from unnest(?::text[]) wanted(id), lateral (${distinct} where ${sql} between wanted.id and wanted.id || '${PADDING}') found`,
          all.filter((one) => !one.endsWith(' ')),
        ];
      if (isIndexed === false && isUnicode && kind !== 'decimal')
        return [
          `${distinct} where lower(btrim(${sql}::text) collate "C") = any(?::text[])`,
          [...new Set(all.map(foldAscii))],
        ];
      const [test, ...parameters] = among(column, all);
      return [`${distinct} where ${test}`, ...parameters];
    },
  };
}

function isBigint(text: string): boolean {
  return /^-?\d{1,19}$/.test(text) && BigInt.asIntN(64, BigInt(text)) === BigInt(text);
}

function isAscii(text: string): boolean {
  return Buffer.byteLength(text) === text.length;
}
