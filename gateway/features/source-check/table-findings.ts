import { decimalMarkOf } from '../../../formats/cells/numbers.js';
import { suggest } from '../../../protocol/input/suggest.js';
import { type FieldType, isNumeric, OWNER_FIELD } from '../../../protocol/model.js';
import { inBatches } from '../../../runtime/database/batches.js';
import { DatabaseFault } from '../../sources/sql/database.js';
import type { Run } from '../../sources/sql/dialects/dialect.js';
import type { MappedField, Mapping } from '../../sources/sql/mapping.js';
import { spellingsInTable } from '../../sources/sql/prefilter.js';
import { sampleOf } from '../../sources/sql/sample.js';
import { type ColumnKind, textOf } from '../../sources/sql/values/column.js';
import { counted, error, examples, type Finding, warning } from './finding.js';

const NUMBERS: FieldType[] = ['integer', 'number', 'decimal'];
const TIMES: FieldType[] = ['date', 'datetime'];

/** The types other than `string` and `structured` that some value of a column could have. Any other kind is read by its text. */
const POSSIBLE: Partial<Record<ColumnKind, FieldType[]>> = {
  integer: [...NUMBERS, ...TIMES, 'boolean'],
  decimal: [...NUMBERS, ...TIMES, 'boolean'],
  single: [...NUMBERS, ...TIMES, 'boolean'],
  double: [...NUMBERS, ...TIMES, 'boolean'],
  boolean: [...NUMBERS, 'boolean'],
  bits: [...NUMBERS, ...TIMES, 'boolean'],
  date: TIMES,
  timestamp: TIMES,
  instant: TIMES,
  uuid: [],
  array: [],
};

/** Columns that the table lacks. Nothing else can be checked until they are right. */
export async function missingColumns({ dialect, fields, keyColumn }: Mapping, run: Run): Promise<Finding[]> {
  await run(`select 1 from ${dialect.from} where 1 = 0`);
  const names = dialect.columns.map(({ name }) => name);
  const findings: Finding[] = [];
  for (const { name, sql } of new Map(
    [keyColumn, ...fields.map(({ column }) => column)].map((one) => [one.name, one]),
  ).values()) {
    if (names.includes(name)) continue;
    await run(`select ${sql} from ${dialect.from} where 1 = 0`).catch((fault: unknown) => {
      if (!(fault instanceof DatabaseFault)) throw fault;
      findings.push(error('source', `The table has no column "${name}". ${suggest(name, names)}`));
    });
  }
  return findings;
}

export async function keyFindings({ dialect, keyColumn, key }: Mapping, run: Run): Promise<Finding[]> {
  const { name, sql, isUnique, isNullable } = keyColumn;
  const count = async (rows: string): Promise<number> => Number((await run(`select count(*) from ${rows}`))[0]![0]);
  const repeated = isUnique
    ? 0
    : await count(
        `(select 1 as one from ${dialect.from} where ${sql} is not null group by ${key.sql} having count(*) > 1) repeated`,
      );
  const empty = isNullable ? await count(`${dialect.from} where ${sql} is null`) : 0;
  const cure = 'Queries that reach those rows fail. Name another column, or add one in a view.';
  return [
    ...(repeated > 0
      ? [error('key', `The key "${name}" is not unique: it repeats ${counted(repeated, 'value')}. ${cure}`)]
      : []),
    ...(empty > 0 ? [error('key', `The key "${name}" is empty in ${counted(empty, 'row')}. ${cure}`)] : []),
  ];
}

export function indexFindings(mapping: Mapping): Finding[] {
  const owner = mapping.fields[mapping.indexOf(OWNER_FIELD)]?.column;
  // A column that the catalog does not list, such as `rowid`, needs none.
  const needed = mapping.dialect.columns.filter((column) => column === mapping.keyColumn || column === owner);
  if (needed.some(({ isIndexed }) => isIndexed === undefined))
    return [
      warning(
        'index',
        `The catalog does not show a view's indexes. See that the columns behind ${needed.map(({ name }) => `"${name}"`).join(' and ')} have one.`,
      ),
    ];
  return needed
    .filter(({ isIndexed }) => !isIndexed)
    .map((column) =>
      warning(
        'index',
        `The ${column === owner ? "owner's" : "key's"} column "${column.name}" has no index, so each page reads the whole table. Create one that begins with it.`,
      ),
    );
}

/** `unreadable` is how many of the field's values a reading of the table could not convert, if one could be made. */
export async function typeFindings(
  mapping: Mapping,
  run: Run,
  mapped: MappedField,
  unreadable: number | undefined,
): Promise<Finding[]> {
  const { field, column, convert } = mapped;
  const { type, format, zone } = field;
  const { kind, declared, length = Infinity } = column;
  const named = `The field "${field.name}" is of the type ${type}, and its column "${column.name}"${declared && ` of ${declared}`}`;
  if (type !== 'string' && type !== 'structured' && POSSIBLE[kind]?.includes(type) === false)
    return [error('type', `${named}, which does not fit. No value can be read.`)];

  const sample = await sampleOf(run, mapping.dialect, column, type);
  const misfits = sample.filter((cell) => convert(cell) === undefined).map(textOf);
  const findings: Finding[] = [];
  const count = unreadable ?? misfits.length;
  if (count > 0) {
    const cure = TIMES.includes(type) ? 'Give the column a format, change the type' : 'Change the type';
    const shown = misfits.length > 0 ? `, such as ${examples(misfits)}` : '';
    findings.push(
      error(
        'type',
        `${named}. That does not fit ${counted(count, 'value')}${shown}, which would be released as empty. ${cure}, or convert them in a view.`,
      ),
    );
  }
  const marks = new Set(sample.flatMap((cell) => (typeof cell === 'string' ? (decimalMarkOf(cell.trim()) ?? []) : [])));
  if (isNumeric(type) && !format && !POSSIBLE[kind] && marks.has('decimal-comma') && marks.size > 1)
    findings.push(
      error(
        'type',
        `${named}. It has decimal commas, so a value such as 1.234 could be misread. Give the column the format decimal-comma or decimal-point.`,
      ),
    );
  if (
    type === 'number' &&
    kind === 'decimal' &&
    length > 15 &&
    sample.some((cell) => textOf(cell).replace(/^[-0.]+|\.|0+$/g, '').length > 15)
  )
    findings.push(warning('type', `${named}. Its values are rounded to about 16 digits. The type decimal keeps all.`));
  if (type === 'datetime' && kind === 'timestamp' && !zone)
    findings.push(
      warning(
        'type',
        `${named}, which has no zone. Its times are taken for UTC. Give the column its zone, such as Europe/Berlin or UTC.`,
      ),
    );
  return findings;
}

/** Of the spellings that are not canonical, those that a look-up of their owner does not find. */
export async function spellingFindings(mapping: Mapping, run: Run, spellings: ReadonlySet<string>): Promise<Finding[]> {
  const missed: string[] = [];
  for (const batch of inBatches(spellings, 500)) {
    const found = new Set(
      await spellingsInTable(mapping, run, [
        ...new Set(batch.map((spelling) => String(mapping.fields[mapping.indexOf(OWNER_FIELD)]!.convert(spelling)))),
      ]),
    );
    missed.push(...batch.filter((spelling) => !found.has(spelling)));
  }
  const message = `${counted(missed.length, 'owner id')} cannot be looked up as spelt here, such as ${examples(missed)}. Those rows are missing from most answers and from their owner's export. Correct the ids, or clean them in a view.`;
  return missed.length === 0 ? [] : [error('owners', message)];
}
