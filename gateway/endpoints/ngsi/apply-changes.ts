import { codeOf, type SekishoError } from '../../../protocol/errors.js';
import { defaultSelection } from '../../../protocol/messages/get-data.js';
import type { Action } from '../../../protocol/messages/rules.js';
import { write } from '../../../runtime/database/database.js';
import type { Gateway } from '../../app/gateway.js';
import type { WriteEvent } from '../../audit/entries.js';
import { renewEpochs } from '../../database/epochs.js';
import { refusal } from '../../enforcement/entitlement.js';
import { allowedRows, ownersOf } from '../../enforcement/filter.js';
import { recordAll } from '../../enforcement/record/journal.js';
import { writeEntry } from '../../enforcement/record/write.js';
import { eachAllowed, permitted, untilSettled } from '../../enforcement/release.js';
import type { Permit, Plan } from '../../enforcement/types.js';
import type { Pass } from '../../grants/principals.js';
import type { Broker } from '../../sources/ngsi/broker.js';
import { attributesOf, type Entity, scalarOf } from '../../sources/ngsi/entity.js';
import type { SourceRow } from '../../sources/source.js';
import type { Attributes } from './bodies.js';
import { ambiguous, badRequest, NgsiError, noEntity } from './errors.js';
import type { Served } from './request.js';
import { inTurn } from './turns.js';

/** A change to one entity. */
export interface Change {
  id: string;
  deed: 'write' | 'delete';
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

interface Opened extends Served<Broker> {
  permit: Permit;
  plan: Plan;
}

/** A change that has passed. `rows` are the entity before and after. */
interface Admitted extends Opened {
  action: WriteEvent['action'];
  fields: string[];
  rows: SourceRow[];
  send(): Promise<void>;
}

/** Entities as the earlier changes of a batch leave them. */
type Pending = Map<string, SourceRow | undefined>;

/**
 * The way in takes the way out's own checks: an entity must be one that the rules for this deed would let out, both before the
 * change and after it. All of a batch is checked and logged before any of it reaches the broker.
 */
export function admit(gateway: Gateway, pass: Pass, changes: Change[]): Promise<void> {
  return inTurn(
    changes.map(({ id }) => id),
    async () => {
      const passed = await untilSettled(async () => {
        const pending: Pending = new Map();
        const admitted: Admitted[] = [];
        for (const change of changes) admitted.push(await judge(gateway, pass, change, pending));
        return (await record(gateway, admitted)) && admitted;
      });
      await sendAll(gateway, passed);
    },
  );
}

async function judge(gateway: Gateway, pass: Pass, change: Change, pending: Pending): Promise<Admitted> {
  const { id, deed, scope, attributes, options } = change;
  if (scope.length === 0)
    throw new NgsiError('NotFound', 'No source serves this type here. Check Fiware-Service and Fiware-ServicePath.');
  const targets = await open(gateway, pass, scope, deed);
  const stored = new Map<string, SourceRow | undefined>();
  for (const { dataId, source } of targets)
    stored.set(dataId, pending.has(`${dataId} ${id}`) ? pending.get(`${dataId} ${id}`) : await source.find(id));
  const [target, second] = await passing(targets, ({ dataId }) => stored.get(dataId));
  const refuse = ({ permit }: Opened, reason: string): SekishoError =>
    refusal('policy-denied', gateway.config, permit.application, permit.dataId, reason);
  const exists = (): NgsiError => new NgsiError('Unprocessable', 'Already Exists');
  if (second) throw ambiguous();

  if (!target) {
    const places = targets.filter(({ dataId }) => change.creatable.some((place) => place.dataId === dataId));
    const entityIn = ({ source }: Opened): Entity => ({ ...attributes, id, type: source.type });
    if (places.length === 0) {
      // An entity that the caller cannot read must look like one that is not there.
      const readable = await open(gateway, pass, targets, 'read').catch((error: unknown) =>
        codeOf(error) === 'policy-denied' ? [] : Promise.reject(error as Error),
      );
      const [seen] = await passing(readable, ({ dataId }) => stored.get(dataId));
      throw seen ? refuse(seen, `no rule lets it ${deed} this entity`) : noEntity();
    }
    const [place] = await passing(places, (one) => one.source.rowOf(entityIn(one)));
    const judged = place ?? places[0]!;
    const row = judged.source.rowOf(entityIn(judged));
    checkAttributes(gateway, judged, row, attributes);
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

  const { dataId, source } = target;
  const before = stored.get(dataId)!;
  if (change.onlyNew) throw exists();
  checkAttributes(
    gateway,
    target,
    before,
    Object.fromEntries(Object.keys(attributes).map((name) => [name, undefined])),
  );
  if (deed === 'delete') {
    pending.set(`${dataId} ${id}`, undefined);
    return { ...target, action: 'delete', fields: [], rows: [before], send: () => source.apply('delete', id, {}) };
  }
  const held = attributesOf(before.entity!);
  const { set, remove } = change.edit(
    before.entity!,
    held.map(([name]) => name).filter((name) => !isRestricted(target, name, before)),
  );
  checkAttributes(gateway, target, before, set);
  const after = source.rowOf({
    ...Object.fromEntries(held.filter(([name]) => !remove.includes(name))),
    ...set,
    id,
    type: source.type,
  });
  // Under another owner, its values would be out of reach of this one's consent and erasure.
  if (ownersOf([before], target.plan.ownerAt).some((owner) => owner !== after.values[target.plan.ownerAt]))
    throw refuse(target, "an entity's owner cannot be changed or removed");
  if ((await passing([target], () => after)).length === 0)
    throw refuse(target, 'the change would take the entity out of what it may write');
  pending.set(`${dataId} ${id}`, after);
  const send = async (): Promise<void> => {
    const names = Object.keys(set);
    // "append" would bring back an entity that has just been deleted, so it is used only for a new attribute.
    if (names.length > 0)
      await source.apply(names.every((name) => name in before.entity!) ? 'update' : 'append', id, set, options);
    if (remove.length > 0) await source.apply('delete', id, Object.fromEntries(remove.map((name) => [name, {}])));
  };
  return { ...target, action: 'update', fields: [...Object.keys(set), ...remove], rows: [before, after], send };
}

/** Steps 1 and 2 of the way out. */
function open(gateway: Gateway, pass: Pass, scope: Served<Broker>[], deed: Action): Promise<Opened[]> {
  return eachAllowed(scope, async ({ dataId, source }) => {
    const opened = { dataId, source, ...(await permitted(gateway, pass, defaultSelection(dataId), deed)) };
    const { permit } = opened;
    if (isRestricted(opened, 'id'))
      throw refusal(
        'policy-denied',
        gateway.config,
        permit.application,
        dataId,
        'a rule keeps true ids from it, so it can change nothing',
      );
    return opened;
  });
}

/** Step 4. */
async function passing(all: Opened[], rowIn: (one: Opened) => SourceRow | undefined): Promise<Opened[]> {
  const passed = await Promise.all(
    all.map(async (one) => (await allowedRows([rowIn(one) ?? []].flat(), one.plan)).length > 0),
  );
  return all.filter((_, index) => passed[index]);
}

/** `row` has been through `passing`. Without one, the answer holds for any owner. */
function isRestricted(
  { source, plan: { view, eligible, ownerAt } }: Opened,
  attribute: string,
  row?: SourceRow,
): boolean {
  const isCoarse = !row || eligible?.coarse.has(row.values[ownerAt] ?? null);
  const treatments = (isCoarse && view.coarse) || view.treatments;
  const index = source.attributes.indexOf(attribute);
  return index < 0 ? treatments.some(Boolean) : treatments[index] !== undefined;
}

function checkAttributes({ config }: Gateway, opened: Opened, row: SourceRow, attributes: Partial<Attributes>): void {
  const { source, permit, dataId } = opened;
  for (const [name, attribute] of Object.entries(attributes)) {
    if (!source.carries(name)) throw badRequest(`The model has no attribute ${name} for this type.`);
    if (isRestricted(opened, name, row))
      throw refusal(
        'field-hidden',
        config,
        permit.application,
        dataId,
        `a rule restricts "${name}", so it cannot be written`,
      );
    const type = source.fieldOf(name)?.type;
    if (type && attribute && scalarOf(attribute, type) === undefined)
      throw badRequest(`The attribute ${name} takes a value of the type ${type}.`);
  }
}

async function record(gateway: Gateway, admitted: Admitted[]): Promise<boolean> {
  const { of } = await gateway.pseudonyms();
  const entries = admitted.map(({ permit, plan, rows, ...change }) =>
    writeEntry('ngsi', { permit, plan, rows, writes: 1 }, change, ownersOf(rows, plan.ownerAt).map(of).sort()),
  );
  return recordAll(gateway, entries);
}

async function sendAll({ db }: Gateway, admitted: Admitted[]): Promise<void> {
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
  } finally {
    // The platform may have cached these data IDs' pages.
    await write(db, (tx) => renewEpochs(tx, [...new Set(admitted.map(({ dataId }) => dataId))]));
  }
}
