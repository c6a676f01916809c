import { quote, SekishoError } from '../../../protocol/errors.js';
import { suggest } from '../../../protocol/input/suggest.js';
import type { Field } from '../../../protocol/model.js';

/** The index of a field that a caller has named. */
export function indexOfField(dataId: string, fields: readonly Field[], name: string): number {
  const names = fields.map((field) => field.name);
  const index = names.indexOf(name);
  if (index < 0)
    throw new SekishoError('query-invalid', `"${dataId}" has no field ${quote(name)}. ${suggest(name, names)}`, {
      dataId,
    });
  return index;
}
