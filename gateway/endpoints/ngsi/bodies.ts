import type { Value } from '../../../protocol/model.js';
import type { Attribute } from '../../../protocol/ngsi.js';
import { FORBIDDEN } from '../../sources/ngsi/entity.js';
import { badRequest } from './errors.js';
import { checkName } from './request.js';

/** A broker's MongoDB holds nothing deeper, and some thousands of levels would overflow the stack here. */
const DEEPEST = 100;

export type Attributes = Record<string, Attribute>;

/** An entity of a request's body, in the normalized form whichever form it came in. */
export function readEntity(body: unknown, keyValues: boolean): { id: string; type?: string; attributes: Attributes } {
  const { id, type, ...attributes } = membersOf(body, 'An entity');
  return {
    id: checkName(id, "An entity's id"),
    type: type === undefined ? undefined : checkName(type, "An entity's type"),
    attributes: readAttributes(attributes, keyValues),
  };
}

export function readAttributes(body: unknown, keyValues: boolean): Attributes {
  return Object.fromEntries(
    Object.entries(membersOf(body, 'The attributes')).map(([name, given]) => {
      // A broker deletes an entity when its dateExpires has come, and a write is not a right to delete.
      if (['id', 'type', 'geo:distance', '*', 'dateExpires'].includes(checkName(name, "An attribute's name")))
        throw badRequest(`No attribute named ${name} can be written here.`);
      return [name, readAttribute(keyValues ? { value: given } : given)];
    }),
  );
}

function readAttribute(body: unknown): Attribute {
  const { metadata = {}, ...own } = membersOf(body, 'An attribute');
  const entries = Object.entries(membersOf(metadata, 'The metadata')).map(
    ([name, one]) => [checkName(name, "A metadata's name"), readTyped(membersOf(one, 'A metadata'))] as const,
  );
  return { ...readTyped(own), metadata: Object.fromEntries(entries) };
}

function readTyped({ type, value = null, ...others }: Record<string, unknown>): { type: string; value: Value } {
  if (Object.keys(others).length > 0)
    throw badRequest('An attribute has a type, a value and metadata, and no other member.');
  // What an operator such as $inc would leave behind cannot be checked beforehand.
  if (typeof value === 'object' && Object.keys(value ?? {}).some((key) => key.startsWith('$')))
    throw badRequest('This gateway does not take update operators.');
  checkSendable(value, 0);
  if (type !== 'TextUnrestricted' && isForbidden(value))
    throw badRequest(`A value has one of < > " ' = ; ( ), which only the type TextUnrestricted takes.`);
  const usual =
    value === null
      ? 'None'
      : ({ string: 'Text', number: 'Number', boolean: 'Boolean' } as Record<string, string>)[typeof value];
  return { type: type === undefined ? (usual ?? 'StructuredValue') : checkName(type, 'A type'), value: value as Value };
}

function checkSendable(value: unknown, depth: number): void {
  // The rules would judge 1e999 as infinite, and the broker would be sent null.
  if (typeof value === 'number' && !Number.isFinite(value)) throw badRequest('A number is too large.');
  if (typeof value !== 'object' || value === null) return;
  if (depth >= DEEPEST) throw badRequest(`A value may be nested ${DEEPEST} levels deep at most.`);
  for (const member of Object.values(value)) checkSendable(member, depth + 1);
}

function isForbidden(given: unknown): boolean {
  const waiting = [given];
  for (const value of waiting) {
    if (typeof value === 'string' && FORBIDDEN.test(value)) return true;
    if (typeof value === 'object') for (const member of Object.entries(value ?? {})) waiting.push(...member);
  }
  return false;
}

function membersOf(body: unknown, what: string): Record<string, unknown> {
  if (typeof body !== 'object' || body === null || Array.isArray(body))
    throw badRequest(`${what} must be a JSON object.`);
  return body as Record<string, unknown>;
}
