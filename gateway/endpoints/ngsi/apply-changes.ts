import { codeOf, type SekishoError } from '../../../protocol/errors.js';
import type { Action } from '../../../protocol/messages/rules.js';
import type { Entity } from '../../../protocol/ngsi.js';
import { authorizeWrite, type HasEnforcer, type OpenTarget, type Target, type Write } from '../../enforcement/index.js';
import type { DirectPrincipal } from '../../grants/principals.js';
import type { Broker } from '../../sources/ngsi/broker.js';
import { attributesOf, scalarOf } from '../../sources/ngsi/entity.js';
import type { SourceRow } from '../../sources/source.js';
import type { Attributes } from './bodies.js';
import { ambiguous, badRequest, NgsiError, noEntity } from './errors.js';
import type { Served } from './request.js';
import { inTurn } from './turns.js';

/** A change to one entity. */
export interface Change {
  id: string;
  action: 'write' | 'delete';
  /** Those that the request names. */
  attributes: Attributes;
  /** Where the entity may be, and where it is made if it is in none of those. */
  scope: Served<Broker>[];
  creatable: Served<Broker>[];
  onlyNew?: boolean;
  /** `writable` are the entity's attributes that the caller may change. */
  edit(before: Entity, writable: string[]): { set: Attributes; remove: string[] };
  /** For the broker. */
  options: string[];
}

/** A broker's data ID on which the caller has the action. */
interface Opened extends Served<Broker> {
  target: Target;
}

/** A change that has passed. `rows` are the entity before and after. */
interface Admitted extends Omit<Write, 'count'> {
  send(): Promise<void>;
}

/** Entities as the earlier changes of a batch leave them. */
type Pending = Map<string, SourceRow | undefined>;

/** Checks and logs all of a batch before any of it reaches the broker. */
export function applyChanges({ enforcer }: HasEnforcer, principal: DirectPrincipal, changes: Change[]): Promise<void> {
  return inTurn(
    changes.map(({ id }) => id),
    () =>
      authorizeWrite(enforcer, { endpoint: 'ngsi', principal }, async (open) => {
        const pending: Pending = new Map();
        const admitted: Admitted[] = [];
        for (const change of changes) admitted.push(await admit(open, change, pending));
        return { writes: admitted.map((one) => ({ ...one, count: 1 })), send: () => sendAll(admitted) };
      }),
  );
}

/** Works out which entity a change is to and what it makes of it, or why not, in the words of a broker where it has any. */
async function admit(open: OpenTarget, change: Change, pending: Pending): Promise<Admitted> {
  const { id, action, scope, attributes, options } = change;
  if (scope.length === 0)
    throw new NgsiError('NotFound', 'No source serves this type here. Check Fiware-Service and Fiware-ServicePath.');
  const targets = await openBrokers(open, scope, action);
  const stored = new Map<string, SourceRow | undefined>();
  for (const { dataId, source } of targets)
    stored.set(dataId, pending.has(`${dataId} ${id}`) ? pending.get(`${dataId} ${id}`) : await source.find(id));
  const [found, second] = await passing(targets, ({ dataId }) => stored.get(dataId));
  const refuse = (opened: Opened, reason: string): SekishoError =>
    opened.target.decision.refuse('policy-denied', reason);
  const exists = (): NgsiError => new NgsiError('Unprocessable', 'Already Exists');
  if (second) throw ambiguous();

  if (!found) {
    const places = targets.filter(({ dataId }) => change.creatable.some((place) => place.dataId === dataId));
    const entityIn = ({ source }: Opened): Entity => ({ ...attributes, id, type: source.type });
    if (places.length === 0) {
      // An entity that the caller cannot read must look like one that is not there.
      const readable = await openBrokers(open, targets, 'read').catch((error: unknown) =>
        codeOf(error) === 'policy-denied' ? [] : Promise.reject(error as Error),
      );
      const [seen] = await passing(readable, ({ dataId }) => stored.get(dataId));
      throw seen ? refuse(seen, `no rule lets it ${action} this entity`) : noEntity();
    }
    const [place] = await passing(places, (one) => one.source.rowOf(entityIn(one)));
    const judged = place ?? places[0]!;
    const row = judged.source.rowOf(entityIn(judged));
    checkAttributes(judged, row, attributes);
    if (!place) throw refuse(places[0]!, 'the rules, or the lack of consent, would not let it write the new entity');
    // That an id is taken cannot be hidden from one who may create it.
    if (stored.get(place.dataId)) throw exists();
    pending.set(`${place.dataId} ${id}`, row);
    return {
      ...place,
      action: 'create',
      fields: Object.keys(attributes),
      rows: [row],
      send: () => place.source.create(entityIn(place)),
    };
  }

  const { dataId, source } = found;
  const before = stored.get(dataId)!;
  if (change.onlyNew) throw exists();
  checkAttributes(found, before, Object.fromEntries(Object.keys(attributes).map((name) => [name, undefined])));
  if (action === 'delete') {
    pending.set(`${dataId} ${id}`, undefined);
    return { ...found, action: 'delete', fields: [], rows: [before], send: () => source.apply('delete', id, {}) };
  }
  const held = attributesOf(before.entity!);
  const { set, remove } = change.edit(
    before.entity!,
    held.map(([name]) => name).filter((name) => !isRestricted(found, name, before)),
  );
  checkAttributes(found, before, set);
  const after = source.rowOf({
    ...Object.fromEntries(held.filter(([name]) => !remove.includes(name))),
    ...set,
    id,
    type: source.type,
  });
  // Under another owner, its values would be out of reach of this one's consent and erasure.
  const { ownerAt } = found.target;
  if (typeof before.values[ownerAt] === 'string' && before.values[ownerAt] !== after.values[ownerAt])
    throw refuse(found, "an entity's owner cannot be changed or removed");
  if ((await passing([found], () => after)).length === 0)
    throw refuse(found, 'the change would take the entity out of what it may write');
  pending.set(`${dataId} ${id}`, after);
  const send = async (): Promise<void> => {
    const names = Object.keys(set);
    // "append" would bring back an entity that has just been deleted, so it is used only for a new attribute.
    if (names.length > 0)
      await source.apply(names.every((name) => name in before.entity!) ? 'update' : 'append', id, set, options);
    if (remove.length > 0) await source.apply('delete', id, Object.fromEntries(remove.map((name) => [name, {}])));
  };
  return { ...found, action: 'update', fields: [...Object.keys(set), ...remove], rows: [before, after], send };
}

async function openBrokers(open: OpenTarget, scope: Served<Broker>[], action: Action): Promise<Opened[]> {
  const targets = await open(
    scope.map(({ dataId }) => dataId),
    action,
  );
  const all = targets.map((target) => ({ dataId: target.decision.dataId, source: target.source as Broker, target }));
  const usable = all.filter((opened) => !isRestricted(opened, 'id'));
  if (usable.length === 0)
    throw targets[0]!.decision.refuse('policy-denied', 'a rule keeps true ids from it, so it can change nothing');
  return usable;
}

/** The data IDs in which the rules and consent let the action touch a row. */
async function passing(all: Opened[], rowIn: (one: Opened) => SourceRow | undefined): Promise<Opened[]> {
  const passed = await Promise.all(
    all.map(async (one) => (await one.target.allowed([rowIn(one) ?? []].flat())).length > 0),
  );
  return all.filter((_, index) => passed[index]);
}

/** `row` has been through `passing`. Without one, the answer holds for any owner. */
function isRestricted({ source, target }: Opened, attribute: string, row?: SourceRow): boolean {
  const treatments = target.treatmentsFor(row && (row.values[target.ownerAt] ?? null));
  const index = source.attributes.indexOf(attribute);
  return index < 0 ? treatments.some(Boolean) : treatments[index] !== undefined;
}

function checkAttributes(opened: Opened, row: SourceRow, attributes: Partial<Attributes>): void {
  const { source, target } = opened;
  for (const [name, attribute] of Object.entries(attributes)) {
    if (!source.carries(name)) throw badRequest(`The model has no attribute ${name} for this type.`);
    if (isRestricted(opened, name, row))
      throw target.decision.refuse('field-hidden', `a rule restricts "${name}", so it cannot be written`);
    const type = source.fieldOf(name)?.type;
    if (type && attribute && scalarOf(attribute, type) === undefined)
      throw badRequest(`The attribute ${name} takes a value of the type ${type}.`);
  }
}

async function sendAll(admitted: Admitted[]): Promise<void> {
  let sent = 0;
  try {
    for (const one of admitted) {
      await one.send();
      sent++;
    }
  } catch (error) {
    if (sent === 0) throw error;
    throw new NgsiError(
      'PartialUpdate',
      `The broker took the first ${sent} of ${admitted.length} changes, and then failed.`,
    );
  }
}
