import { NUMBER_FORMATS } from '../../formats/cells/numbers.js';
import { isZone, TIME_FORMATS } from '../../formats/cells/times.js';
import type { FieldStyle } from '../../formats/field-readers.js';
import type { Issues } from '../../protocol/input/issues.js';
import { TEXT } from '../../protocol/input/schema.js';
import { suggest } from '../../protocol/input/suggest.js';
import { type FieldType, isNumeric } from '../../protocol/model.js';
import type { PlaceOf } from './settings.js';

/** How a column of a file or a table writes its numbers or times, where its values cannot show that. */
export type ColumnStyle = Pick<FieldStyle, 'format' | 'zone'>;

export const STYLE_OPTIONS = { format: { enum: [...TIME_FORMATS, ...NUMBER_FORMATS] }, zone: TEXT };

/** `placeOf` starts at the column's setting. */
export function checkStyle({ format, zone }: ColumnStyle, type: FieldType, placeOf: PlaceOf, issues: Issues): void {
  const isTime = type === 'date' || type === 'datetime';
  const formats: readonly string[] = isTime ? TIME_FORMATS : isNumeric(type) ? NUMBER_FORMATS : [];
  if (format && !formats.includes(format))
    issues.add(placeOf(['format']), `This is no format for the type ${type}. ${suggest(format, formats)}`, format);
  if (zone !== undefined && (!isTime || !isZone(zone)))
    issues.add(placeOf(['zone']), 'A zone is for dates and times, and is named like Asia/Tokyo.', zone);
}
