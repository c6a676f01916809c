import { SekishoError } from '../../../protocol/errors.js';
import { type FieldType, OWNER_FIELD, type Scalar } from '../../../protocol/model.js';
import type { Attribute, Entity } from '../../../protocol/ngsi.js';
import { narrowingsOf } from '../narrowing.js';
import type { RemoteContext } from '../remote.js';
import type { Batch, LiveSource, Order, ReadRequest, SourceRow } from '../source.js';
import { BUILT_INS, FORBIDDEN, NGSI_NAME } from './entity.js';
import type { BrokerSetting } from './kinds.js';
import { NgsiSource } from './ngsi-source.js';
import { anyCaseOf, hasManyCases, spellingsOf } from './owner-spellings.js';

const MOST_ENTITIES = 1000;
/** A longer statement would pass the length that servers allow a URL. */
const LONGEST_STATEMENT = 2000;

/** The entities of one type in an NGSIv2 context broker, in order of id. */
export class Broker extends NgsiSource implements LiveSource {
  readonly keyFields: string[];
  readonly #always: Record<string, string>;

  constructor(setting: BrokerSetting, around: RemoteContext) {
    super(setting.broker, setting, around);
    this.keyFields = this.fields.filter((_, index) => this.attributes[index] === 'id').map(({ name }) => name);
    // Naming an attribute is what brings a built-in one, such as dateModified.
    const attrs = [...(setting.otherAttributes ? ['*'] : []), ...this.attributes.filter((name) => name !== 'id')];
    this.#always = {
      // A list would take a comma in the type for two.
      ...(this.type.includes(',') ? { typePattern: exactly(this.type) } : { type: this.type }),
      orderBy: 'id',
      ...(attrs.length > 0 && !attrs.join('').includes(',') && { attrs: attrs.join() }),
      // A registered provider may be abroad, and its entities would come out of order.
      options: 'skipForwarding',
    };
  }

  sorts({ field, descending }: Order): boolean {
    return !descending && (field === undefined || (field !== 'owner' && this.keyFields.includes(field)));
  }

  /**
   * A broker pages by offset only, and a deletion moves every later entity up. So each batch begins with an entity that has
   * been passed already; if it does not, some may have slipped by, and we step back.
   */
  async read(request: ReadRequest): Promise<Batch> {
    const query = this.#queryFor(request);
    const rows: SourceRow[] = [];
    let passed = request.after && String(request.after.key);
    let offset = Number(request.after?.value ?? 0);
    for (let back = 8, stalls = 0; stalls < 50; stalls++) {
      const wanted = Math.min(MOST_ENTITIES, request.limit - rows.length + (passed === undefined ? 0 : back));
      const batch = await this.#list(query, offset, wanted);
      if (passed !== undefined && offset > 0 && !(batch[0] && batch[0].id <= passed)) {
        offset = Math.max(0, offset - (back *= 2));
        continue;
      }
      for (const [index, entity] of batch.entries()) {
        if (passed !== undefined && entity.id <= passed) continue;
        const row = this.rowOf(entity);
        row.place = offset + index;
        if (rows.push(row) === request.limit) return { rows };
        passed = entity.id;
        stalls = 0;
      }
      if (batch.length < wanted) return { rows };
      offset += batch.length - 1;
    }
    throw this.around.fault('Its entities kept moving while they were read');
  }

  async find(id: string): Promise<SourceRow | undefined> {
    const entities = await this.#list(new URLSearchParams({ ...this.#always, ...byIds([id]) }), 0, 2);
    return entities.filter((entity) => entity.id === id).map((entity) => this.rowOf(entity))[0];
  }

  create(entity: Entity): Promise<void> {
    return this.#send('/v2/entities', [], entity);
  }

  /** In a body, an id cannot be taken for part of a path. `delete` without attributes removes the entity. */
  apply(
    actionType: 'append' | 'update' | 'delete',
    id: string,
    attributes: Record<string, Partial<Attribute>>,
    options: string[] = [],
  ): Promise<void> {
    return this.#send('/v2/op/update', options, { actionType, entities: [{ ...attributes, id, type: this.type }] });
  }

  /** Has the broker send every change of these attributes, or of any, in an entity of this type. Returns its id for that. */
  async subscribe(url: string, attrs: string[], expires: string | undefined): Promise<string> {
    const { status, location } = await this.exchange('POST', '/v2/subscriptions', {
      description: 'Relayed by a Sekisho gateway',
      subject: { entities: [{ idPattern: '.*', type: this.type }], ...(attrs.length > 0 && { condition: { attrs } }) },
      notification: { http: { url }, attrs: this.#always['attrs']?.split(',') ?? [], attrsFormat: 'normalized' },
      expires,
    });
    const id = /\/v2\/subscriptions\/(\w+)$/.exec(location ?? '')?.[1];
    if (status !== 201 || id === undefined)
      throw this.around.fault(`It answered a subscription with status ${status}, and no id`);
    return id;
  }

  async unsubscribe(id: string): Promise<void> {
    const { status } = await this.exchange('DELETE', `/v2/subscriptions/${id}`);
    if (status !== 204 && status !== 404)
      throw this.around.fault(`It answered the end of a subscription with status ${status}`);
  }

  async #send(path: string, options: string[], body: object): Promise<void> {
    const { status } = await this.call(
      path,
      new URLSearchParams(options.length > 0 ? { options: options.join() } : {}),
      body,
    );
    // Its own words may quote the entity.
    if ([400, 404, 413, 422].includes(status))
      throw new SekishoError('input-invalid', `The broker refused the change, with status ${status}.`);
    if (status !== 201 && status !== 204) throw this.around.fault(`It answered a change with status ${status}`);
  }

  async #list(query: URLSearchParams, offset: number, limit: number): Promise<Entity[]> {
    query.set('limit', String(limit));
    query.set('offset', String(offset));
    const { status, json } = await this.call('/v2/entities', query);
    if (status === 400 && query.get('q')?.includes('~=')) {
      // Not every broker takes a pattern, and `q` only spares work.
      query.delete('q');
      return this.#list(query, offset, limit);
    }
    if (status !== 200) throw this.around.fault(`It answered with status ${status}`);
    const entities = json as Entity[];
    const isSound = (entity: Entity | null, index: number): boolean =>
      typeof entity?.id === 'string' &&
      entity.type === this.type &&
      (index === 0 || entities[index - 1]!.id < entity.id);
    if (!Array.isArray(json) || !entities.every(isSound))
      throw this.around.fault('Its answer is no list of entities of the type, in order of id');
    return entities;
  }

  #queryFor(request: ReadRequest): URLSearchParams {
    const statements: string[] = [];
    let ids = {};
    for (const { field, operator, values } of narrowingsOf(request)) {
      const index = this.fields.findIndex(({ name }) => name === field);
      const attribute = this.attributes[index]!;
      const written = values.map((value) => literalOf(value, this.fields[index]!.type));
      // A filter on the name of a built-in would mean the built-in, also where an ordinary attribute has that name.
      const isFilterable = /^(?!id$)\w+$/.test(attribute) && !BUILT_INS.includes(attribute);
      if (field === OWNER_FIELD && operator !== '!=') {
        // Another spelling has another place in the order, so a range of owners is left to the gateway.
        if (operator === '=' && attribute === 'id') ids = byOwnerIds(values);
        else if (operator === '=' && isFilterable) statements.push(...byOwners(attribute, values));
      } else if (attribute === 'id' && operator === '=') ids = byIds(values.map(String));
      else if (
        isFilterable &&
        !written.includes(undefined) &&
        !(operator !== '=' && this.fields[index]!.type === 'boolean')
      )
        statements.push(`${attribute}${operator === '=' ? '==' : operator}${written.join()}`);
    }
    return new URLSearchParams({ ...this.#always, ...ids, ...(statements.length > 0 && { q: statements.join(';') }) });
  }
}

/** Undefined for a value that cannot stand in `q` and mean only itself. */
function literalOf(value: Scalar, type: FieldType): string | undefined {
  if (type === 'boolean') return String(value === 1);
  if (type === 'datetime') return /^\d{4}-/.exec(new Date(value).toISOString())?.input;
  if (type === 'integer' || type === 'number') return /^-?[\d.]+$/.exec(String(value))?.input;
  return type === 'string' && !FORBIDDEN.test(String(value)) && !/^$|[,:!~\p{C}]|\.\./u.test(String(value))
    ? `'${value}'`
    : undefined;
}

/** The statement that finds these owners' entities, if there is one. */
function byOwners(attribute: string, owners: Scalar[]): string[] {
  if (owners.some((owner) => literalOf(owner, 'string') === undefined)) return [];
  const pattern = anyCaseOf(owners);
  if (hasManyCases(owners)) return pattern === undefined ? [] : [`${attribute}~=${pattern}`];
  const statement = `${attribute}==${spellingsOf(owners)
    .flatMap((one) => literalOf(one, 'string') ?? [])
    .join()}`;
  return encodeURIComponent(statement).length > LONGEST_STATEMENT ? [] : [statement];
}

/** The same where an entity's id is its owner's. */
function byOwnerIds(owners: Scalar[]): Record<string, string> {
  const idPattern = anyCaseOf(owners);
  if (hasManyCases(owners)) return idPattern === undefined ? {} : { idPattern };
  const ids = spellingsOf(owners).filter((id) => NGSI_NAME.test(id));
  return ids.length > 0 ? byIds(ids) : {};
}

/** Orion makes a regular expression of `id` too, without escaping it. */
function byIds(ids: string[]): Record<string, string> {
  return ids.every((id) => NGSI_NAME.test(id)) ? { idPattern: ids.map(exactly).join('|') } : {};
}

function exactly(name: string): string {
  return `^${name.replace(/[.*+^$|[\]{}\\]/g, '\\$&')}$`;
}
