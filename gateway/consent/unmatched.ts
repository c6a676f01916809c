import type { ConsentList } from '../../policies/tables/consent-table.js';
import type { UnmatchedNoes } from '../../policies/tools/consent-diff.js';
import { quote, SekishoError } from '../../protocol/errors.js';
import { suggest } from '../../protocol/input/suggest.js';
import { inBatches } from '../../runtime/database/batches.js';
import { distinctValues } from '../../runtime/database/distinct.js';
import { rowsOf } from '../../runtime/database/engine.js';
import type { HasDatabase } from '../database/context.js';
import type { GatewayDatabase } from '../database/schema.js';
import { consentTypes, typesWithYes } from './decisions.js';
import { type HasOwnerColumns, KnownOwners } from './known-owners.js';
import { lookalikes } from './lookalikes.js';
import type { ListOrigin, Staged } from './staged-lists.js';

// A No that reaches nobody leaves its owner's Yes in force. Where the id is a known owner's in another spelling, the No is refused.
// Any other is recorded, since its owner may be new, and reported.

const SHOWN = 10;
const MOST_SEARCHED = 50_000;

type Pair = [unknown: string, known: string];

/** Checks staged lists. With `newOwners`, the admin has said that ids which look like known ones are other people's. */
export async function checkListedNoes(
  gateway: HasOwnerColumns,
  { connection: db, lists }: Staged,
  origin: ListOrigin,
  newOwners = false,
): Promise<UnmatchedNoes | undefined> {
  const known = await KnownOwners.open(gateway, db);
  const only = `answer = 0 and ${known.lacks('staged.owner')}`;
  const unknown = (size?: number): AsyncGenerator<string[]> =>
    distinctValues(db, { table: 'staged', column: 'owner', only }, size);
  const count = (await rowsOf<[number]>(db, `select count(distinct owner) from staged where ${only}`))[0]![0];
  const owners = count === 0 ? [] : ((await unknown(SHOWN).next()).value as string[]);
  const [alike, missed] = [new Map<string, string>(), new Map<string, string>()];
  if (count > 0) {
    for await (const pair of lookalikes(unknown, known.all())) {
      const areTwo = newOwners || (await areListedAsTwo(lists, known, pair, origin));
      (areTwo ? alike : missed).set(...pair);
    }
  }
  if (missed.size > 0) throw misspelt([...missed], CURES[origin]);
  // A list may also be the first to name both. That is only warned of, so a huge one is spared the search.
  for (const list of count > 0 && count <= MOST_SEARCHED ? lists : [])
    for await (const [id, owner] of lookalikes(unknown, inBatches(list.owners(), 5000)))
      if (list.saysYes(owner) && list.saysNo(id)) alike.set(id, owner);
  if (origin === 'import' && !newOwners) await checkLeadingZeros(db, known);

  const refusedTypes = lists.filter((list) => list.hasNo()).map(({ type }) => type);
  const types = await (origin === 'folder' ? consentTypes(db) : typesWithYes(db));
  // A gateway's first lists can match nothing.
  const isFirst = await known.isEmpty();
  return report(
    isFirst ? { count: 0, owners: [] } : { count, owners },
    [...alike],
    refusedTypes.filter((type) => !types.includes(type) && (types.length > 0 || (!isFirst && origin === 'import'))),
    types,
  );
}

/** The same for one No. */
export async function checkNo(
  gateway: HasDatabase & HasOwnerColumns,
  { owner, type }: { owner: string; type: string },
  newOwner = false,
): Promise<UnmatchedNoes | undefined> {
  const known = await KnownOwners.open(gateway, gateway.db);
  const owners = (await known.has(owner)) ? [] : [owner];
  if (owners.length > 0 && !newOwner)
    for await (const pair of known.lookalikesOf(owners)) throw misspelt([pair], CURES.decision);
  const types = await typesWithYes(gateway.db);
  return report({ count: owners.length, owners }, [], types.includes(type) ? [] : [type], types);
}

/**
 * A list that answers for both ids says that they are two owners. That is not believed where its Yes is for one who has data,
 * since the No is then likely a withdrawal that was added to the list. An import of 7 beside 007 is always believed.
 */
async function areListedAsTwo(
  lists: readonly ConsentList[],
  known: KnownOwners,
  [id, owner]: Pair,
  origin: ListOrigin,
): Promise<boolean> {
  const refusing = lists.filter((list) => list.saysNo(id));
  if (!refusing.every((list) => list.saysYes(owner) || list.saysNo(owner))) return false;
  if (origin === 'import' && id === owner.replace(/^0+/, '')) return true;
  return !refusing.some((list) => list.saysYes(owner)) || !(await known.hasDataOf(owner));
}

/** A spreadsheet turns 007 into 7 all down a list, which shows in its Yeses too. */
async function checkLeadingZeros(db: GatewayDatabase, known: KnownOwners): Promise<void> {
  const bare = "ltrim(consent.owner, '0')";
  const inList = (owner: string): string => `exists (select 1 from staged where staged.owner = ${owner})`;
  const [twin] = await rowsOf<Pair>(
    db,
    `select ${bare}, owner from consent
     where owner >= '0' and owner < '1' and ${inList(bare)} and not ${inList('consent.owner')} and ${known.lacks(bare)} limit 1`,
  );
  if (twin)
    throw new SekishoError(
      'input-invalid',
      `The list has the new id ${quote(twin[0])} and lacks ${quote(twin[1])}. Has a spreadsheet dropped leading zeros? If they are two owners, list both.`,
    );
}

const CURES = {
  import: 'import the list with --new-owners, or tick that box in the console',
  folder: 'record that No first, with "sekisho consent set no --new-owner"',
  decision: 'add --new-owner',
};

function misspelt(pairs: Pair[], cure: string): SekishoError {
  const zeros = pairs.some(([id, owner]) => id === owner.replace(/^0+/, ''));
  return new SekishoError(
    'input-invalid',
    [
      `A No would miss its owner, since its id is spelt differently: ${describePairs(pairs, 'for the known owner')}.`,
      ...(zeros ? ['Has a spreadsheet dropped leading zeros?'] : []),
      `Nothing was recorded. Write the id as it is known. If they are two owners, ${cure}.`,
    ].join(' '),
  );
}

function describePairs(pairs: Pair[], joining: string): string {
  const shown = pairs.slice(0, SHOWN).map(([id, owner]) => `${quote(id)} ${joining} ${quote(owner)}`);
  return someOf(shown, pairs.length);
}

function someOf(shown: string[], count: number): string {
  return shown.join(', ') + (count > shown.length ? ` and ${(count - shown.length).toLocaleString('en')} more` : '');
}

function report(
  { count, owners }: Pick<UnmatchedNoes, 'count' | 'owners'>,
  alike: Pair[],
  types: string[],
  knownTypes: string[],
): UnmatchedNoes | undefined {
  const warnings = [
    count > 0 &&
      `A No matches no known owner, under ${count === 1 ? 'the id' : `${count.toLocaleString('en')} ids:`} ${someOf(owners.map(quote), count)}. If that is a withdrawal, it has stopped nothing: check the id.`,
    alike.length > 0 &&
      `A No is taken for another owner's, although only the spelling differs: ${describePairs(alike, 'is not')}.`,
    ...types.map((type) =>
      `A No is for the type ${quote(type)}, to which nobody here has said Yes, so it stops nothing. ${knownTypes.length > 0 ? suggest(type, knownTypes) : ''}`.trim(),
    ),
  ].filter((text) => text !== false);
  return warnings.length === 0 ? undefined : { count, owners, types, warnings };
}
