import type { Value } from '../../../protocol/model.js';
import type { Attribute, Entity } from '../../../protocol/ngsi.js';
import { attributeOf, attributesOf } from '../../sources/ngsi/entity.js';
import { badRequest } from './errors.js';

export const FORMS = ['normalized', 'keyValues', 'values', 'unique'];

export interface Shape {
  options: string[];
  /** Left out, empty or with `*`, all. */
  attrs?: string[];
  metadata?: string[];
}

/** How released entities are written. The owner and the id were at hand for every check, whatever the form leaves out. */
export function shaperOf({ options, attrs, metadata }: Shape, withId = true): (entity: Entity) => unknown {
  const [form = 'normalized', second] = options.filter((option) => FORMS.includes(option));
  if (second) throw badRequest(`The options ${form} and ${second} do not go together.`);
  if (form === 'normalized' && withId && isAll(attrs) && isAll(metadata)) return (entity) => entity;
  return (entity) => {
    const chosen = isAll(attrs)
      ? attributesOf(entity)
      : [...new Set(attrs)].flatMap((name) =>
          [attributeOf(entity, name) ?? []].flat().map((attribute): [string, Attribute] => [name, attribute]),
        );
    const values = chosen.map(([, { value }]) => value);
    if (form === 'values') return values;
    if (form === 'unique')
      return [...new Map<string, Value>(values.map((value) => [JSON.stringify(value), value])).values()];
    const members = chosen.map(
      ([name, attribute]) =>
        [name, form === 'keyValues' ? attribute.value : withMetadata(attribute, metadata)] as const,
    );
    return { ...(withId && { id: entity.id, type: entity.type }), ...Object.fromEntries(members) };
  };
}

export function withMetadata(attribute: Attribute, names: string[] | undefined): Attribute {
  return isAll(names)
    ? attribute
    : {
        ...attribute,
        metadata: Object.fromEntries(Object.entries(attribute.metadata).filter(([name]) => names!.includes(name))),
      };
}

export function isAll(names: string[] | undefined): boolean {
  return !names?.length || names.includes('*');
}
