import { closed, listOf, Schema } from '../../../protocol/input/schema.js';
import type { Entity } from '../../../protocol/ngsi.js';
import type { Answer } from '../../../runtime/https/main-routes.js';
import { Broker } from '../../sources/ngsi/broker.js';
import { attributeOf } from '../../sources/ngsi/entity.js';
import { applyChanges, type Change } from './apply-changes.js';
import { type Attributes, readAttributes, readEntity } from './bodies.js';
import { badRequest, NgsiError } from './errors.js';
import { checkName, type NgsiRequest } from './request.js';

const ACTIONS = ['append', 'appendStrict', 'update', 'replace', 'delete'] as const;
type ActionType = (typeof ACTIONS)[number];

const PASSED_ON = ['overrideMetadata', 'forcedUpdate'];
const batchSchema = new Schema<{ actionType: ActionType; entities: unknown[] }>(
  'update',
  closed({ actionType: { enum: ACTIONS }, entities: { ...listOf({}, 1000), minItems: 1 } }),
);

export async function createEntity(request: NgsiRequest): Promise<Answer> {
  const options = request.options('keyValues', 'upsert', ...PASSED_ON);
  const { id, type = 'Thing', attributes } = readEntity(await request.json(), options.includes('keyValues'));
  const upsert = options.includes('upsert');
  const change = changeOf(request, 'append', id, type, attributes, true);
  const answer = await done(request, [{ ...change, scope: change.creatable, onlyNew: !upsert }]);
  return {
    ...answer,
    status: upsert ? 204 : 201,
    headers: { location: `/v2/entities/${encodeName(id)}?type=${encodeName(type)}` },
  };
}

export async function updateEntities(request: NgsiRequest): Promise<Answer> {
  const options = request.options('keyValues', ...PASSED_ON);
  const { actionType, entities } = batchSchema.check(await request.json());
  const given = entities.map((entity) => readEntity(entity, options.includes('keyValues')));
  return done(
    request,
    given.map(({ id, type, attributes }) =>
      changeOf(request, actionType, id, type, attributes, actionType.startsWith('append')),
    ),
  );
}

export async function changeAttributes(request: NgsiRequest, action: ActionType, id: string): Promise<Answer> {
  const options = request.options('keyValues', 'append', ...PASSED_ON);
  const attributes = readAttributes(await request.json(), options.includes('keyValues'));
  if (action !== 'replace' && Object.keys(attributes).length === 0) throw badRequest('Give at least one attribute.');
  return done(request, [
    changeOf(
      request,
      action === 'append' && options.includes('append') ? 'appendStrict' : action,
      id,
      request.text('type'),
      attributes,
    ),
  ]);
}

export async function putAttribute(
  request: NgsiRequest,
  id: string,
  name: string,
  valueOnly: boolean,
): Promise<Answer> {
  request.options(...PASSED_ON);
  const attributes = readAttributes({ [name]: await request.json(valueOnly) }, valueOnly);
  const change = changeOf(request, 'update', id, request.text('type'), attributes);
  const edit: Change['edit'] = (before) => {
    const { type } = existing(before, name);
    return { set: valueOnly ? { [name]: { ...attributes[name]!, type } } : attributes, remove: [] };
  };
  return done(request, [{ ...change, edit }]);
}

export function deleteAttribute(request: NgsiRequest, id: string, name: string): Promise<Answer> {
  const change = changeOf(request, 'delete', id, request.text('type'), readAttributes({ [name]: null }, true));
  return done(request, [{ ...change, edit: (before) => existing(before, name) && { set: {}, remove: [name] } }]);
}

export function deleteEntity(request: NgsiRequest, id: string): Promise<Answer> {
  return done(request, [changeOf(request, 'delete', id, request.text('type'), {})]);
}

function changeOf(
  request: NgsiRequest,
  action: ActionType,
  id: string,
  type: string | undefined,
  attributes: Attributes,
  mayCreate = false,
): Change {
  const names = Object.keys(attributes);
  const ofType = (wanted: string | undefined, usualPath?: string): Change['scope'] =>
    request
      .inScope(Broker, { writing: true, usualPath })
      .filter(({ source }) => source.type === (wanted ?? source.type));
  const edit: Change['edit'] = (before, writable) => {
    const present = names.filter((name) => attributeOf(before, name));
    if (action === 'appendStrict' && present.length > 0)
      throw new NgsiError('Unprocessable', `These attributes exist already: ${present.join(', ')}.`);
    if ((action === 'update' || action === 'delete') && present.length < names.length)
      throw new NgsiError(
        'Unprocessable',
        `These attributes do not exist: ${names.filter((name) => !present.includes(name)).join(', ')}.`,
      );
    if (action === 'delete') return { set: {}, remove: names };
    // What the caller may not write, it does not remove by leaving it out.
    return { set: attributes, remove: action === 'replace' ? writable.filter((name) => !names.includes(name)) : [] };
  };
  return {
    id: checkName(id, "An entity's id"),
    action: action === 'delete' && names.length === 0 ? 'delete' : 'write',
    attributes,
    scope: ofType(type),
    creatable: mayCreate ? ofType(type ?? 'Thing', '/') : [],
    edit,
    options: [
      ...new Set([
        ...(request.list('options') ?? []).filter((option) => PASSED_ON.includes(option)),
        ...(action === 'replace' ? ['overrideMetadata'] : []),
      ]),
    ],
  };
}

async function done(request: NgsiRequest, changes: Change[]): Promise<Answer> {
  await applyChanges(request.gateway, request.principal, changes);
  return { status: 204, headers: {}, body: '' };
}

function existing(entity: Entity, name: string): { type: string } {
  const attribute = attributeOf(entity, name);
  if (!attribute) throw new NgsiError('NotFound', 'The entity does not have such an attribute.');
  return attribute;
}

function encodeName(name: string): string {
  return encodeURIComponent(name).replaceAll('%3A', ':');
}
