import { parseCondition, typeCondition } from '../../protocol/conditions.js';
import { quote, SekishoError } from '../../protocol/errors.js';
import { suggest } from '../../protocol/input/suggest.js';
import type { Selection } from '../../protocol/messages/get-data.js';
import { OWNER_FIELD } from '../../protocol/model.js';
import { lookUp } from '../../protocol/names.js';
import { refusal } from '../entitlement.js';
import type { Gateway } from '../gateway.js';
import { LoadedTable } from '../sources/loaded-table.js';
import { mappingOf, OWNER_LIST, recordFiles } from '../sources/settings.js';
import { EligibleOwners, type OwnerTerms } from '../stores/owners.js';
import { hasErased } from '../stores/pseudonyms.js';
import { cursorContextOf, openCursor } from './paging.js';
import type { Permit, Plan } from './types.js';

export async function planQuery(gateway: Gateway, permit: Permit, selection: Selection): Promise<Plan> {
  const { dataId, query } = selection;
  const cursorContext = (): Buffer => cursorContextOf(permit, selection);
  const cursor = query.cursor === undefined ? undefined : await openCursor(gateway, cursorContext(), query.cursor);
  const current = await permit.memo.get('source', () => openLoad(gateway, dataId));
  const source =
    !cursor || cursor.version === current?.version ? current : await openLoad(gateway, dataId, cursor.version);
  if (!source) {
    throw cursor
      ? new SekishoError('cursor-stale', `"${dataId}" has been loaded again since this query began. Run it again.`)
      : notLoaded(gateway, `"${dataId}"`);
  }

  const names = source.fields.map(({ name }) => name);
  const indexOf = (name: string): number => {
    if (names.includes(name)) return names.indexOf(name);
    throw new SekishoError('query-invalid', `"${dataId}" has no field ${quote(name)}. ${suggest(name, names)}`);
  };
  const ownerAt = names.indexOf(OWNER_FIELD);
  const attributes =
    selection.ownerAttributes.length === 0
      ? undefined
      : await planAttributes(gateway, permit, selection.ownerAttributes);
  const { type, country } = permit.application;
  const anyErased = await permit.memo.get('erased', () => hasErased(gateway.db));
  return {
    source,
    where: query.where
      .map(parseCondition)
      .map((written) => typeCondition(written, source.fields[indexOf(written.field)]!)),
    order: { field: names[query.order === undefined ? ownerAt : indexOf(query.order)], descending: query.descending },
    after: cursor?.after,
    pageSize: query.pageSize,
    shown: (query.fields.length > 0 ? query.fields : names).map(indexOf),
    ownerAt,
    eligible: permit.privacy
      ? new EligibleOwners(gateway.db, { type, country, dataId, attributes }, gateway.clock)
      : undefined,
    erasedAmong: anyErased ? async (owners) => (await gateway.pseudonyms()).erasedAmong(gateway.db, owners) : undefined,
    cursorContext,
  };
}

async function planAttributes(
  gateway: Gateway,
  { application, dataId }: Permit,
  written: string[],
): Promise<OwnerTerms['attributes']> {
  const listed = gateway.config.owners?.attributes ?? {};
  const conditions = written.map(parseCondition).map((condition) => {
    const type = lookUp(listed, condition.field);
    if (type) return typeCondition(condition, { name: condition.field, type });
    const reason = `it lists no owner attribute ${quote(condition.field)} (it lists: ${Object.keys(listed).join(', ') || 'none'})`;
    throw refusal('owner-attribute-not-listed', gateway.config, application, dataId, reason);
  });
  const list = await openLoad(gateway, OWNER_LIST);
  if (!list) throw notLoaded(gateway, 'its owner list');
  return { list, conditions };
}

function notLoaded({ config }: Gateway, what: string): SekishoError {
  return new SekishoError('source-unavailable', `${config.name} has not loaded ${what} yet. Try again shortly.`);
}

function openLoad({ db, config, home }: Gateway, name: string, version?: number): Promise<LoadedTable | undefined> {
  return LoadedTable.open(db, name, version, mappingOf(recordFiles(config, home).get(name)!));
}
