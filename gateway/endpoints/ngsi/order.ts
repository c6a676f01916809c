import { compareScalars } from '../../../protocol/conditions.js';
import type { Scalar } from '../../../protocol/model.js';
import type { Entity } from '../../../protocol/ngsi.js';
import type { Window } from '../../enforcement/index.js';
import { attributeOf } from '../../sources/ngsi/entity.js';
import { badRequest } from './errors.js';
import { checkName } from './request.js';
import { comparableOf } from './statements.js';

/** As Orion sorts values of different kinds. A missing attribute counts as null. */
const RANKS = { null: 0, number: 1, datetime: 1, string: 2, structured: 3, boolean: 4 };

/** `orderBy`, with the id as the last key, so that ties keep their order from page to page. */
export function parseOrder(keys: string[] | undefined): { attributes: string[]; compare: Window['compare'] } {
  if (!keys) return { attributes: [], compare: undefined };
  const attributes = keys.map((key) => checkName(key.replace(/^!/, ''), 'A key of orderBy'));
  if (new Set(attributes).size < keys.length || keys.length > 10 || attributes.includes('geo:distance'))
    throw badRequest('orderBy takes up to 10 different keys, and not geo:distance.');
  const steps = [...attributes, 'id'].map((name, index) => ({ name, sign: keys[index]?.startsWith('!') ? -1 : 1 }));
  const compare: Window['compare'] = (a, b) => {
    for (const { name, sign } of steps) {
      const [first, second] = [keyOf(a.entity!, name), keyOf(b.entity!, name)];
      const order = first[0] - second[0] || compareScalars(first[1], second[1]);
      if (order !== 0) return sign * order;
    }
    return 0;
  };
  return { attributes, compare };
}

function keyOf(entity: Entity, name: string): [rank: number, value: Scalar] {
  const held = attributeOf(entity, name) ?? { type: '', value: name === 'id' || name === 'type' ? entity[name] : null };
  const { kind, value } = comparableOf(held) ?? { kind: 'structured' as const, value: JSON.stringify(held.value) };
  return [RANKS[kind], value];
}
