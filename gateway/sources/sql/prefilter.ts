import type { Condition } from '../../../protocol/conditions.js';
import { OWNER_FIELD } from '../../../protocol/model.js';
import type { ReadRequest } from '../source.js';
import { joined, type Run, type Sql } from './dialects/dialect.js';
import { isPlainOwnerId } from './dialects/text-comparisons.js';
import type { Mapping } from './mapping.js';
import { textOf } from './values/column.js';

/** A longer list of alternatives costs the database more than it spares. */
const MOST_ALTERNATIVES = 200;

export interface Prefilter {
  /** Holds of every row that is wanted, and perhaps of others. */
  where: Sql;
  /** True where the read is of certain owners, and the table spells each of their ids plainly. */
  hasPlainOwners: boolean;
}

/** What the database is told of a request. Undefined where no row can be wanted. */
export async function prefilterOf(
  mapping: Mapping,
  run: Run,
  { where, anyOf = [], owners }: ReadRequest,
): Promise<Prefilter | undefined> {
  const testsOf = (conditions: Condition[]): Sql[] => conditions.flatMap((condition) => testOf(mapping, condition));
  const named = [
    ...where,
    ...anyOf.flatMap((alternatives) => (alternatives.length === 1 ? alternatives[0]! : [])),
  ].find(({ field, operator }) => field === OWNER_FIELD && operator === '=');
  const tests = [
    ...testsOf(where.filter((condition) => condition !== named)),
    ...anyOf
      .filter(({ length }) => length <= MOST_ALTERNATIVES)
      .map((alternatives) =>
        joined(
          alternatives.map((all) => joined(testsOf(all), 'and')),
          'or',
        ),
      ),
  ];
  const ids = named ? (owners?.filter((id) => id === named.value) ?? [String(named.value)]) : owners;
  if (!ids) return { where: joined(tests, 'and'), hasPlainOwners: false };
  const { column } = mapping.fields[mapping.indexOf(OWNER_FIELD)]!;
  const spellings = await spellingsInTable(mapping, run, ids);
  if (spellings.length === 0) return undefined;
  return {
    where: joined([mapping.dialect.among(column, spellings), ...tests], 'and'),
    hasPlainOwners: column.kind !== 'single' && spellings.every(isPlainOwnerId),
  };
}

/** The texts under which the table has these owners. */
export async function spellingsInTable(mapping: Mapping, run: Run, ids: readonly string[]): Promise<readonly string[]> {
  const { column, convert } = mapping.fields[mapping.indexOf(OWNER_FIELD)]!;
  const statement = ids.length === 0 ? undefined : mapping.dialect.spellings(column, ids);
  if (!statement) return ids;
  const [text, ...parameters] = statement;
  const wanted = new Set<unknown>(ids);
  return (await run(text, parameters))
    .map(([cell]) => textOf(cell))
    .filter((spelling) => wanted.has(convert(spelling)));
}

function testOf(mapping: Mapping, condition: Condition): Sql[] {
  const index = mapping.indexOf(condition.field);
  const { field, column } = mapping.fields[index]!;
  if (field.type === 'string' && field.name !== OWNER_FIELD && condition.operator === '=')
    return [mapping.dialect.among(column, [String(condition.value)])];
  // An empty cell meets no condition.
  return [mapping.comparison(index).test(condition) ?? [`${column.sql} is not null`]];
}
