import { quote, SekishoError } from '../../protocol/errors.js';
import { suggest } from '../../protocol/input/suggest.js';
import type { Field } from '../../protocol/model.js';
import type { Gateway } from '../app/gateway.js';
import { refusal } from './entitlement.js';
import type { Permit } from './types.js';
/** The place of a field that a caller has named. */
export function placeOfField(dataId: string, fields: readonly Field[], name: string): number {
  const names = fields.map((field) => field.name);
  const index = names.indexOf(name);
  if (index < 0)
    throw new SekishoError('query-invalid', `"${dataId}" has no field ${quote(name)}. ${suggest(name, names)}`);
  return index;
}

/** The same, where it must not be hidden: even a filter or an order would tell of its values. */
export function placeOfVisible(
  { config }: Pick<Gateway, 'config'>,
  { application, dataId, view }: Permit,
  fields: readonly Field[],
  name: string,
): number {
  const index = placeOfField(dataId, fields, name);
  if (view.treatments[index] === 'hide')
    throw refusal('field-hidden', config, application, dataId, `a rule hides "${name}", so no query can name it`);
  return index;
}
