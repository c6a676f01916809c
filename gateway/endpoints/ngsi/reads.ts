import { closed, listOf, Schema, TEXT } from '../../../protocol/input/schema.js';
import type { Attribute, Entity } from '../../../protocol/ngsi.js';
import { type Answer, jsonAnswer } from '../../../runtime/https/main-routes.js';
import { Broker } from '../../sources/ngsi/broker.js';
import { attributeOf, ngsiTypeOf } from '../../sources/ngsi/entity.js';
import { ambiguous, NgsiError, noEntity } from './errors.js';
import { FORMS, type Shape, shaperOf, withMetadata } from './forms.js';
import { parseOrder } from './order.js';
import { type NgsiRequest, withCount } from './request.js';
import { countOf, find, type Naming, namingIn, namingsOf } from './search.js';
import { parseStatements } from './statements.js';

const [USUAL_LIMIT, MOST_ENTITIES, LAST_OFFSET] = [20, 1000, 1e9];
const OPTIONS = [...FORMS, 'skipForwarding'];

interface Asked extends Omit<Shape, 'options'> {
  namings: Naming[];
  q?: string;
  mq?: string;
}

const querySchema = new Schema<
  Omit<Shape, 'options'> & {
    entities?: { id?: string; idPattern?: string; type?: string; typePattern?: string }[];
    attributes?: string[];
    expression?: { q?: string; mq?: string };
  }
>(
  'query',
  closed(
    {},
    {
      entities: listOf(closed({}, { id: TEXT, idPattern: TEXT, type: TEXT, typePattern: TEXT }), 100),
      attrs: listOf(TEXT),
      attributes: listOf(TEXT),
      metadata: listOf(TEXT),
      expression: closed({}, { q: { ...TEXT, maxLength: 16_000 }, mq: { ...TEXT, maxLength: 16_000 } }),
    },
  ),
);

export function listEntities(request: NgsiRequest): Promise<Answer> {
  return list(request, {
    namings: [namingIn(request)],
    q: request.text('q'),
    mq: request.text('mq'),
    ...chosenIn(request),
  });
}

export async function queryEntities(request: NgsiRequest): Promise<Answer> {
  const { entities, attributes, attrs = attributes, metadata, expression } = querySchema.check(await request.json());

  return list(request, { namings: entities?.length ? namingsOf(entities) : [{}], attrs, metadata, ...expression });
}

async function list(request: NgsiRequest, { namings, q, mq, attrs, metadata }: Asked): Promise<Answer> {
  const options = request.options(...OPTIONS, 'count');
  const shape = shaperOf({ options, attrs, metadata });
  const { attributes: sortsBy, compare } = parseOrder(request.list('orderBy'));
  const count = options.includes('count');
  const window = {
    offset: request.number('offset', 0, LAST_OFFSET),
    limit: request.number('limit', USUAL_LIMIT, MOST_ENTITIES),
    count,
    compare,
  };
  const found = await find(request, request.inScope(Broker), {
    namings,
    statements: [...parseStatements(q, request.patterns), ...parseStatements(mq, request.patterns, true)],
    sortsBy,
    window,
  });
  return withCount(jsonAnswer(found.rows.map(({ entity }) => shape(entity!))), count ? countOf(found) : undefined);
}

export async function getEntity(request: NgsiRequest, id: string, withId = true): Promise<Answer> {
  const shape = shaperOf({ options: request.options(...OPTIONS), ...chosenIn(request) }, withId);
  return jsonAnswer(shape(await one(request, id)));
}

export async function getAttribute(request: NgsiRequest, id: string, name: string): Promise<Answer> {
  return jsonAnswer(withMetadata(await attributeIn(request, id, name), request.list('metadata')));
}

export async function getValue(request: NgsiRequest, id: string, name: string): Promise<Answer> {
  const { value } = await attributeIn(request, id, name);
  const answer = jsonAnswer(value);
  return typeof value === 'object' && value !== null
    ? answer
    : { ...answer, headers: { 'content-type': 'text/plain; charset=utf-8' } };
}

export async function listTypes(request: NgsiRequest): Promise<Answer> {
  const options = request.options('count', 'values', 'noAttrDetail');
  const [offset, limit] = [
    request.number('offset', 0, LAST_OFFSET),
    request.number('limit', USUAL_LIMIT, MOST_ENTITIES),
  ];
  const types = await typesOf(request, {});
  const page = types.slice(offset, offset + limit);
  return withCount(
    jsonAnswer(options.includes('values') ? page.map(({ type }) => type) : page),
    options.includes('count') ? types.length : undefined,
  );
}

export async function getType(request: NgsiRequest, type: string): Promise<Answer> {
  const [found] = await typesOf(request, { types: [type] });
  if (!found) throw new NgsiError('NotFound', 'The entity type has not been found.');
  return jsonAnswer({ attrs: found.attrs, count: found.count });
}

/** Attributes come from the model, less those that are hidden; counts from the entities that the caller may see. */
async function typesOf(
  request: NgsiRequest,
  naming: Naming,
): Promise<{ type: string; attrs: object; count: number }[]> {
  const { parts } = await find(request, request.inScope(Broker), {
    namings: [naming],
    window: { offset: 0, limit: 0, count: true },
  });
  const types = new Map<string, { type: string; attrs: object; count: number }>();
  for (const { plan, counted } of parts.filter((part) => part.counted)) {
    const { type, attributes, fields } = plan.source as Broker;
    const attrs = Object.fromEntries(
      plan.shown
        .filter((index) => attributes[index] !== 'id')
        .map((index) => [attributes[index]!, { types: [ngsiTypeOf(fields[index]!.type)] }]),
    );
    types.set(type, {
      type,
      attrs: { ...types.get(type)?.attrs, ...attrs },
      count: (types.get(type)?.count ?? 0) + counted!,
    });
  }
  return [...types.keys()].sort().map((type) => types.get(type)!);
}

async function one(request: NgsiRequest, id: string): Promise<Entity> {
  const { rows } = await find(request, request.inScope(Broker), {
    namings: [{ ids: [id], types: request.list('type') }],
    window: { offset: 0, limit: 2, count: false },
  });
  if (rows.length !== 1) throw rows.length === 0 ? noEntity() : ambiguous();
  return rows[0]!.entity!;
}

async function attributeIn(request: NgsiRequest, id: string, name: string): Promise<Attribute> {
  const attribute = attributeOf(await one(request, id), name);
  if (!attribute) throw new NgsiError('NotFound', 'The entity does not have such an attribute.');
  return attribute;
}

function chosenIn(request: NgsiRequest): Omit<Shape, 'options'> {
  return { attrs: request.list('attrs'), metadata: request.list('metadata') };
}
