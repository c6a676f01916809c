import { randomUUID } from 'node:crypto';
import { sql } from 'kysely';
import { canonicalOwnerId } from '../../formats/cells/owner-id.js';
import { type Field, OWNER_FIELD } from '../../protocol/model.js';
import { randomId } from '../../protocol/suites.js';
import { inBatches } from '../../runtime/database/batches.js';
import { type Migration, statements } from '../../runtime/database/database.js';
import { distinctValues } from '../../runtime/database/distinct.js';
import { type AnyDatabase, insertRows, rowsOf, untyped } from '../../runtime/database/engine.js';
import { Where } from '../../runtime/database/expressions.js';
import { type Answer, mergeAnswers } from './merge-answers.js';

/** `only` is the test of a row that names an owner, where not all do. */
interface OwnerColumn {
  table: string;
  column: string;
  only?: string;
  index?: { name: string; definition: string };
}

/** From this many changed ids on, an index is quicker made anew than kept in order. */
const MANY = 20_000;

const CONSENT: OwnerColumn = {
  table: 'consent',
  column: 'owner',
  index: { name: 'consenting', definition: '(type, data_id, owner, countries, until, coarse) where decision = 1' },
};

const RENAMED: OwnerColumn[] = [
  { table: 'devices', column: 'owner' },
  {
    table: 'readings',
    column: 'owner',
    index: { name: 'readings_by_owner', definition: '(owner, data_id, position)' },
  },
  { table: 'owner_keys', column: 'owner' },
  { table: 'credentials', column: 'subject', only: "role = 'owner'" },
];

/** A receipt's id and a profile's seal are made from the spelling, so these keep it and are found through `former_ids`. */
const KEPT: OwnerColumn[] = [
  { table: 'consent_records', column: 'owner' },
  { table: 'profiles', column: 'owner' },
];

const ANSWER_COLUMNS = ['decision', 'origin', 'listed', 'decided_at', 'countries', 'until', 'coarse'] as const;
const KEY_COLUMNS = ['owner', 'type', 'data_id'];
const MERGE_TERMS = {
  version: null,
  language: null,
  method: 'answers under several spellings of the id were merged',
  controller: null,
  notice: null,
};

/** Gives every stored owner id its canonical form. Where two ids become one, the stricter answer stays. */
export const canonicaliseOwners: Migration = async (db) => {
  await statements(
    'create table former_ids (former text primary key, owner text not null) without rowid',
    'create table old_erasures (pseudonym text primary key)',
    'insert into old_erasures select pseudonym from erased',
    "insert into facts select 'canonicalSince', cast(max(position) + 1 as varchar) from audit having count(*) > 0",
  )(db);
  const renamed = [CONSENT, ...RENAMED, ...(await loadedColumns(db))];
  for (const place of [...renamed, ...KEPT]) await noteFormerIds(db, place);
  await run(db, 'create index former_ids_by_owner on former_ids (owner)');
  await sql`update epochs set epoch = ${randomId()}`.execute(db);
  const count = (await rowsOf<[number]>(db, 'select count(*) from former_ids'))[0]![0];
  if (count === 0) return;

  await run(db, 'analyze former_ids');
  await mergeConsent(db);
  for (const place of renamed) await rename(db, place, count > MANY);
};

async function rename(
  db: AnyDatabase,
  { table, column, only = '1 = 1', index }: OwnerColumn,
  areMany: boolean,
): Promise<void> {
  const rebuilt = areMany ? index : undefined;
  if (rebuilt) await run(db, `drop index if exists ${rebuilt.name}`);
  await run(
    db,
    `update ${table} set ${column} = former_ids.owner from former_ids where former = ${table}.${column} and ${only}`,
  );
  if (rebuilt) await run(db, `create index ${rebuilt.name} on ${table} ${rebuilt.definition}`);
}

async function run(db: AnyDatabase, text: string): Promise<void> {
  await sql.raw(text).execute(untyped(db));
}

/** A load that was left unfinished is never served. */
async function loadedColumns(db: AnyDatabase): Promise<OwnerColumn[]> {
  const loads = await rowsOf<[number, string]>(db, "select id, fields from loads where state <> 'loading'");
  return loads.flatMap(([id, fields]) => {
    const index = (JSON.parse(fields) as Field[]).findIndex(({ name }) => name === OWNER_FIELD);
    const [table, column] = [`rows_${id}`, `c${index}`];
    return index < 0
      ? []
      : { table, column, index: { name: `${table}_${column}`, definition: `(${column}, position)` } };
  });
}

async function noteFormerIds(db: AnyDatabase, place: OwnerColumn): Promise<void> {
  for await (const ids of distinctValues(db, place)) {
    const changed = ids.map((id) => [id, canonicalOwnerId(id)]).filter(([former, owner]) => former !== owner);
    if (changed.length === 0) continue;
    // Most were met in an earlier table, and one read is far cheaper than an insert for each.
    const known = await rowsOf<[string]>(db, 'select former from former_ids where former between ? and ?', [
      changed[0]![0],
      changed.at(-1)![0],
    ]);
    const noted = new Set<unknown>(known.flat());
    await insertRows(
      db,
      'former_ids',
      ['former', 'owner'],
      changed.filter(([former]) => !noted.has(former)),
    );
  }
}

/** Only for the owners who have several spellings. The others are simply renamed. */
async function mergeConsent(db: AnyDatabase): Promise<void> {
  const meeting = await rowsOf<[string]>(
    db,
    `select owner from former_ids group by owner
     having count(*) > 1 or exists (select 1 from consent where consent.owner = former_ids.owner)`,
  );
  const event = ((await rowsOf<[number | null]>(db, 'select max(id) from consent_events'))[0]![0] ?? 0) + 1;
  let recorded = 0;
  for (const owners of inBatches(meeting.flat(), 2000)) recorded += await mergeOwners(db, owners, event);
  if (recorded > 0) {
    const row = [event, randomUUID(), Date.now(), 'import', JSON.stringify(MERGE_TERMS)];
    await insertRows(db, 'consent_events', ['id', 'uuid', 'at', 'origin', 'terms'], [row]);
  }
}

/** Where the outcome is not an owner's latest answer, a record says so. Returns the number of those. */
async function mergeOwners(db: AnyDatabase, owners: string[], event: number): Promise<number> {
  const asked = new Where(db).among('owner', owners);
  const formers = await rowsOf<[string]>(db, `select former from former_ids where ${asked.text}`, asked.parameters);
  const { text, parameters } = new Where(db).among('owner', [...owners, ...formers.flat()]);
  const columns = [...KEY_COLUMNS, ...ANSWER_COLUMNS];
  const taken = await rowsOf<[string, string, string]>(
    db,
    `delete from consent where ${text} returning ${columns.join()}`,
    parameters,
  );
  const byKey = new Map<string, Answer[]>();
  for (const [owner, type, dataId, ...cells] of taken) {
    const key = JSON.stringify([canonicalOwnerId(owner), type, dataId]);
    const answer = Object.fromEntries(ANSWER_COLUMNS.map((name, index) => [name, cells.at(index)])) as unknown;
    byKey.set(key, [...(byKey.get(key) ?? []), answer as Answer]);
  }
  const merged = [...byKey].map(([key, answers]) => ({ key: JSON.parse(key) as string[], ...mergeAnswers(answers) }));
  await insertRows(
    db,
    'consent',
    columns,
    merged.map(({ key, answer }) => [...key, ...ANSWER_COLUMNS.map((name) => answer[name])]),
  );
  const records = merged
    .filter(({ overrulesLatest }) => overrulesLatest)
    .map(({ key, answer: { decision, countries, until, coarse } }) =>
      decision === 1
        ? [...key, event, 'given', countries, until, coarse]
        : [...key, event, 'withdrawn', null, null, null],
    );
  await insertRows(db, 'consent_records', [...KEY_COLUMNS, 'event', 'state', 'countries', 'until', 'coarse'], records);
  return records.length;
}
