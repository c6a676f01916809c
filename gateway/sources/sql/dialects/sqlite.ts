import type { FieldStyle } from '../../../../formats/field-readers.js';
import { decimalRange } from '../../../../protocol/decimal.js';
import { type FieldType, OWNER_FIELD, type Scalar } from '../../../../protocol/model.js';
import type { Cell, Column } from '../values/column.js';
import { converterFor } from '../values/convert.js';
import {
  compared,
  type Comparison,
  type Describe,
  type Dialect,
  joined,
  type Sortable,
  type Sql,
  unlisted,
} from './dialect.js';
import { foldAscii, PADDING, spellingsFor } from './spellings.js';

const SAFE = Number.MAX_SAFE_INTEGER;
/** Begins a key that a number or a plain text could not carry. */
const TAG = '\u0001';

const INDEX = `from pragma_index_list(t.name, t.schema) list, pragma_index_xinfo(list.name, t.schema) part
  where not list.partial and part.seqno = 0 and part.name = c.name`;
const COLUMNS = `
  select c.name, c.type, c."notnull", t.type = 'view',
    c.pk = 1 and (select count(*) from pragma_table_info(t.name, t.schema) where pk) = 1,
    exists (select 1 ${INDEX} and list."unique" and (select count(*) from pragma_index_info(list.name, t.schema)) = 1),
    (select part.coll ${INDEX}), (select encoding from pragma_encoding)
  from pragma_table_list t, pragma_table_xinfo(t.name, t.schema) c where t.name = ? collate nocase and t.schema = 'main' order by c.cid`;

// Unlike double quotes, these never pass for a string where the column is missing.
const quote = (name: string): string => `\`${name.replaceAll('`', '``')}\``;

export const describeSqlite: Describe = async (run, names) => {
  const rows = await run(COLUMNS, [names.at(-1)]);
  return dialectOf(names.map(quote).join('.'), rows.map(columnOf), rows[0]?.at(-1) === 'UTF-8');
};

function columnOf([name, type, isNeverNull, isView, isPrimary, isUnique, collation]: Cell[]): Column {
  const declared = String(type);
  const isRowId = Boolean(isPrimary) && collation === null;
  return {
    name: String(name),
    sql: `source.${quote(String(name))}`,
    declared,
    kind: 'any',
    length: Number(/char\s*\((\d+)/i.exec(declared)?.[1]) || undefined,
    isNullable: !isNeverNull && !isRowId,
    isUnique: Boolean(isPrimary) || Boolean(isUnique),
    isIndexed: isView ? undefined : isRowId || collation !== null,
    collation: /^(?:binary|nocase|rtrim)$/i.exec(String(collation))?.[0],
  };
}

function dialectOf(table: string, columns: Column[], isUtf8: boolean): Dialect {
  const from = `${table} source`;
  // The driver would put U+FFFD for bytes that are no UTF-8, so any text beyond ASCII is selected as its bytes.
  const text = (sql: string): string =>
    isUtf8
      ? `(case when typeof(${sql}) = 'blob' or ${sql} glob '*[^ -~]*' then cast(${sql} as blob) else cast(${sql} as text) end)`
      : `(case when typeof(${sql}) = 'blob' then ${sql} else cast(${sql} as text) end)`;
  const selected = ({ sql }: Column, type: FieldType): string =>
    type === 'string' || type === 'structured' ? text(sql) : sql;
  return {
    from,
    columns,
    column: (name) =>
      columns.find((one) => foldAscii(one.name) === foldAscii(name)) ?? unlisted(name, `source.${quote(name)}`, 'any'),
    selected,
    size: ({ sql }, type) =>
      type === 'string' || type === 'structured' || type === 'position' ? `octet_length(${sql})` : undefined,
    key: keyOf,
    comparison: (column, field, index) =>
      comparisonOf(column, field, `field_value(${index}, ${selected(column, field.type)})`, isUtf8),
    comparesRows: true,
    among,
    spellings(column, ids) {
      const { sql, isIndexed, collation } = column;
      const all = spellingsFor(ids, column);
      const distinct = `select distinct cast(${sql} as text) collate binary from`;
      if (isIndexed === false)
        return [
          `${distinct} ${from} where lower(trim(${sql})) in (select value from json_each(?))`,
          JSON.stringify([...new Set(all.map(foldAscii))]),
        ];
      const [test, ...parameters] = among(column, all);
      const listed = `${distinct} ${from} where ${test}`;
      if (!collation) return [listed, ...parameters];
      const padded = `${sql} collate ${collation} > wanted.value and ${sql} collate ${collation} <= wanted.value || '${PADDING}'`;
      return [
        `${listed} union ${distinct} json_each(?) wanted cross join ${from} where ${padded}`,
        ...parameters,
        JSON.stringify(ids),
      ];
    },
  };
}

/** In a column without a declared type, 7 is not "7". */
function among({ sql }: Column, texts: readonly string[]): Sql {
  const numbers = texts.filter((text) => /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:e[+-]\d+)?$/.test(text));
  const list = `[${[...texts.map((text) => JSON.stringify(text)), ...numbers].join()}]`;
  return [
    `${sql} in (select value from json_each(?) union all select cast(value as blob) from json_each(?))`,
    list,
    list,
  ];
}

function keyOf({ sql }: Column): Required<Sortable> {
  return {
    sql,
    selected: `case typeof(${sql})
      when 'integer' then iif(${sql} between ${-SAFE} and ${SAFE}, ${sql}, char(1) || 'i' || ${sql})
      when 'blob' then char(1) || 'b' || hex(${sql})
      when 'text' then iif(${sql} glob '*[^ -~]*', char(1) || 't' || hex(${sql}), ${sql})
      else iif(abs(${sql}) <= 1.797e308, ${sql}, null) end`,
    parameter(place) {
      if (typeof place === 'number' || !place.startsWith(TAG)) return ['?', place];
      const [tag, rest] = [place[1], place.slice(2)];
      // Unlike a cast, a concatenation gives the comparison no affinity.
      return tag === 'i' ? ['?', BigInt(rest)] : [tag === 'b' ? 'unhex(?)' : "(unhex(?) || '')", rest];
    },
  };
}

/** The reader gives SQL the gateway's own conversion as `field_value`, so the two cannot differ. It gives a string as its bytes. */
function comparisonOf({ sql: cell }: Column, field: FieldStyle, converted: string, isUtf8: boolean): Comparison {
  const { name, type } = field;
  const isNumber = type === 'integer' || type === 'number';
  const shortcut = isNumber
    ? `when typeof(${cell}) ${type === 'number' ? "in ('integer', 'real')" : "= 'integer'"} and ${cell} + 0 between ${-SAFE} and ${SAFE} then ${cell}`
    : type === 'string' && isUtf8 && name !== OWNER_FIELD
      ? `when typeof(${cell}) = 'text' and ${cell} not glob '*[^ -~]*' then cast(${cell} as blob)`
      : '';
  const sql = `(case when ${cell} is null then null ${shortcut} else ${converted} end)`;
  const parameter = (value: Scalar): Sql => {
    if (type === 'string') return ['?', Buffer.from(String(value))];
    // A subscription's cursor from release 1 has a time as text.
    if (type === 'datetime' && typeof value === 'string') return ['?', converterFor('any', field)(value)];
    return ['?', type === 'decimal' ? decimalRange(String(value))[0] : value];
  };
  return {
    order: { sql, parameter, where: `${sql} is not null` },
    doubtful: `${sql} is null`,
    test({ operator, value }) {
      const exact = compared(sql, operator, parameter(value));
      // An index finds the equal number, and the texts, which all sort after the numbers.
      return isNumber && operator === '=' ? joined([[`(${cell} = ? or ${cell} >= '')`, value], exact], 'and') : exact;
    },
  };
}
