import { createHmac } from 'node:crypto';
import { type Condition, meets, parseCondition, typeCondition } from '../../protocol/conditions.js';
import { quote, SekishoError } from '../../protocol/errors.js';
import { frame } from '../../protocol/frame.js';
import { isComparable, OWNER_FIELD } from '../../protocol/model.js';
import { lookUp } from '../../protocol/names.js';
import type { Gateway } from '../app/gateway.js';
import { EligibleOwners, type OwnerTerms } from '../consent/consenting-owners.js';
import { hasErased } from '../secrets/pseudonyms.js';
import { LoadedTable } from '../sources/files/loaded-table.js';
import { mappingOf, OWNER_LIST, recordFiles } from '../sources/settings.js';
import type { Order, Source } from '../sources/source.js';
import { onBehalfOf } from './chain.js';
import { cursorContextOf, openCursor, orderName } from './cursors.js';
import { refusal } from './entitlement.js';
import { placeOfVisible } from './name-field.js';
import type { Permit, Plan, SeenRow, Sought } from './types.js';

/** A field that any rule changes is filtered and sorted here, after the change. The source would use its true value. */
export async function planQuery(gateway: Gateway, permit: Permit, sought: Sought): Promise<Plan> {
  const { dataId, query, search, ownerAttributes } = sought;
  const { application, view, emergency } = permit;
  const cursorContext = (): Buffer => cursorContextOf(permit, sought);
  const cursor = query.cursor === undefined ? undefined : await openCursor(gateway, cursorContext(), query.cursor);
  const source = gateway.sources.get(dataId) ?? (await loadedSource(gateway, permit, cursor?.version));

  const names = source.fields.map(({ name }) => name);
  const indexOf = (name: string): number => placeOfVisible(gateway, permit, source.fields, name);
  const treatments = view.coarse ?? view.treatments;
  const isTrue = (name: string): boolean => !treatments[names.indexOf(name)];
  const ownerAt = names.indexOf(OWNER_FIELD);
  search?.uses.forEach(indexOf);

  const conditions = query.where
    .map(parseCondition)
    .map((written) => typeCondition(written, source.fields[indexOf(written.field)]!));
  if (emergency) conditions.push({ field: OWNER_FIELD, operator: '=', value: emergency.owner });
  // Coarsening only ever lowers a value, so a lower bound holds of the true one too.
  const forSource = (condition: Condition): Condition[] =>
    isTrue(condition.field)
      ? [condition]
      : typeof treatments[names.indexOf(condition.field)] === 'object' && /^[>=]/.test(condition.operator)
        ? [{ ...condition, operator: '>=' }]
        : [];
  const checked = conditions
    .filter(({ field }) => source.version === 0 || !isTrue(field))
    .map((condition) => ({ ...condition, at: names.indexOf(condition.field) }));
  const matches = (row: SeenRow): boolean =>
    checked.every((condition) => meets(row.values[condition.at], condition)) && (search?.matches?.(row) ?? true);

  if (query.order !== undefined && !isComparable(source.fields[indexOf(query.order)]!.type))
    throw new SekishoError(
      'query-invalid',
      `Rows cannot be sorted by "${query.order}": it is of a type without an order.`,
    );
  const { descending } = query;
  // Without a list of consenting owners to lead it, a live table is quickest in the order of its key.
  const byOwner =
    ownerAt >= 0 &&
    (permit.privacy || source.version !== 0) &&
    isTrue(OWNER_FIELD) &&
    source.sorts({ field: OWNER_FIELD, descending: false });
  const natural: Order = { field: byOwner ? OWNER_FIELD : undefined, descending: false };
  const wanted: Order = { field: query.order ?? natural.field, descending };
  const sortsItself =
    source.sorts(wanted) && source.keyFields.every(isTrue) && (wanted.field === undefined || isTrue(wanted.field));
  const plan: Plan = {
    source,
    view,
    where: conditions.flatMap(forSource),
    anyOf: [
      ...view.rows,
      ...(search?.hints ?? []).map((alternatives) => alternatives.map((all) => all.flatMap(forSource))),
    ],
    order: sortsItself ? wanted : natural,
    after: sortsItself ? cursor?.after : undefined,
    matches: checked.length > 0 || search?.matches ? matches : undefined,
    sort: sortsItself ? undefined : { at: names.indexOf(wanted.field ?? ''), descending, after: cursor?.after },
    pageSize: query.pageSize,
    shown:
      query.fields.length > 0
        ? query.fields.map(indexOf)
        : [...names.keys()].filter((index) => view.treatments[index] !== 'hide'),
    ownerAt,
    eligible: permit.privacy
      ? new EligibleOwners(
          gateway.db,
          {
            type: application.type,
            country: application.country,
            dataId,
            coarse: view.coarse !== undefined,
            only: emergency?.owner,
            also: permit.links.map(({ holder }) => holder.application),
            attributes:
              ownerAttributes.length === 0 ? undefined : await planAttributes(gateway, permit, ownerAttributes),
          },
          gateway.clock,
          emergency || ownerAttributes.length + permit.links.length > 0
            ? undefined
            : await permit.memo.get(`owners ${application.country} ${application.type}`, () =>
                Promise.resolve(new Map<string, number>()),
              ),
        )
      : undefined,
    erasedAmong: (await permit.memo.get('erased', () => hasErased(gateway.db)))
      ? async (owners) => (await gateway.pseudonyms()).erasedAmong(gateway.db, owners)
      : undefined,
    pseudonymOf: treatments.includes('pseudonymise') ? await pseudonymsFor(gateway, permit) : undefined,
    cursorContext,
  };
  if (cursor && cursor.order !== orderName(plan))
    throw new SekishoError(
      'cursor-stale',
      `The rules for "${dataId}" have changed since this query began. Run it again.`,
    );
  return plan;
}

/** They go by an application's name and country, and so outlast its certificates. */
async function pseudonymsFor({ config, keys }: Gateway, permit: Permit): Promise<Plan['pseudonymOf']> {
  const { country, name } = onBehalfOf(permit);
  const key = await keys.valuePseudonymKey();
  // A vendor sees the visitor's face, which must not name the rows that it holds of other data.
  const apart = 'personal' in config.data[permit.dataId]! ? [permit.dataId] : [];
  return (value) =>
    createHmac('sha256', key)
      .update(frame(country, name, ...apart, String(value)))
      .digest()
      .toString('hex', 0, 16);
}

async function planAttributes(
  gateway: Gateway,
  { application, dataId, view }: Permit,
  written: string[],
): Promise<OwnerTerms['attributes']> {
  const listed = gateway.config.owners?.attributes ?? {};
  const fields = Object.keys(gateway.config.model[dataId]!);
  const conditions = written.map(parseCondition).map((condition) => {
    // The owner list would tell what a rule keeps back in a field of the same name.
    if ((view.coarse ?? view.treatments)[fields.indexOf(condition.field)])
      throw refusal(
        'field-hidden',
        gateway.config,
        application,
        dataId,
        `a rule restricts "${condition.field}", also as an owner attribute`,
      );
    const type = lookUp(listed, condition.field);
    if (type) return typeCondition(condition, { name: condition.field, type });
    const reason = `it lists no owner attribute ${quote(condition.field)} (it lists: ${Object.keys(listed).join(', ') || 'none'})`;
    throw refusal('owner-attribute-not-listed', gateway.config, application, dataId, reason);
  });
  const list = await openLoad(gateway, OWNER_LIST);
  if (!list) throw notLoaded(gateway, 'its owner list');
  return { list, conditions };
}

async function loadedSource(gateway: Gateway, { memo, dataId }: Permit, version: number | undefined): Promise<Source> {
  const current = await memo.get('source', () => openLoad(gateway, dataId));
  const source =
    version === undefined || version === current?.version ? current : await openLoad(gateway, dataId, version);
  if (source) return source;
  throw version === undefined
    ? notLoaded(gateway, `"${dataId}"`)
    : new SekishoError('cursor-stale', `"${dataId}" has been loaded again since this query began. Run it again.`);
}

function openLoad({ db, config, home }: Gateway, name: string, version?: number): Promise<LoadedTable | undefined> {
  return LoadedTable.open(db, name, version, mappingOf(recordFiles(config, home).get(name)!));
}

function notLoaded({ config }: Gateway, what: string): SekishoError {
  return new SekishoError('source-unavailable', `${config.name} has not loaded ${what} yet. Try again shortly.`);
}
