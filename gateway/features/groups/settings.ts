import { parseCondition } from '../../../protocol/conditions.js';
import { quote, SekishoError } from '../../../protocol/errors.js';
import { checkNumeric, parseGroupKey } from '../../../protocol/grouping.js';
import type { Issues, Place } from '../../../protocol/input/issues.js';
import { closed, listOf, mapOf, TEXT } from '../../../protocol/input/schema.js';
import { suggest } from '../../../protocol/input/suggest.js';
import { LIMITS } from '../../../protocol/limits.js';
import { type Selection, selectionSchema } from '../../../protocol/messages/get-data.js';
import { listFields } from '../../../protocol/model.js';
import { IDENTIFIER, lookUp } from '../../../protocol/names.js';
import type { SourceSettings } from '../../sources/settings.js';
import { readWindow } from '../streams/follow.js';

/** A stream that the gateway publishes to groups: a data ID's rows, or its aggregates over windows. */
export interface StreamSetting {
  data: string;
  where?: string[];
  fields?: string[];
  window?: string;
  field?: string;
  by?: string[];
}

export interface StreamSettings extends SourceSettings {
  streams?: Record<string, StreamSetting>;
}

export const STREAMS_SCHEMA = {
  ...mapOf(
    IDENTIFIER,
    closed(
      { data: IDENTIFIER },
      {
        where: listOf(TEXT, LIMITS.conditions),
        fields: listOf(IDENTIFIER),
        window: TEXT,
        field: IDENTIFIER,
        by: listOf(TEXT, LIMITS.groupKeys),
      },
    ),
  ),
  maxProperties: 100,
};

export function selectionOfStream({ data, where, fields, window, field, by }: StreamSetting): Selection {
  const selection = { dataId: data, query: { where, fields }, follow: { window }, aggregate: field && { field, by } };
  return selectionSchema.check(JSON.parse(JSON.stringify(selection)), 'input-invalid');
}

export function checkStreams(
  { streams = {}, model, data }: StreamSettings,
  placeOf: (path: string[]) => Place,
  issues: Issues,
): void {
  for (const [name, setting] of Object.entries(streams)) {
    const { window, field, by = [], where = [] } = setting;
    const fault = (message: string): void => issues.add(placeOf(['streams', name]), message);
    const fields = listFields((lookUp(data, setting.data) && lookUp(model, setting.data)) ?? {});
    const names = fields.map((one) => one.name);
    try {
      const unknown = [...(setting.fields ?? []), ...where.map((text) => parseCondition(text).field)].find(
        (one) => !names.includes(one),
      );
      if (fields.length === 0)
        fault(`This gateway has no data ${quote(setting.data)}. ${suggest(setting.data, Object.keys(data))}`);
      else if (unknown !== undefined) fault(`There is no field ${quote(unknown)}. ${suggest(unknown, names)}`);
      else if (window === undefined ? (field ?? setting.by) : field === undefined)
        fault('"window" and "field" go together, and "by" needs both.');
      else if (window !== undefined) {
        readWindow(window);
        checkNumeric(field!, fields);
        for (const key of by) parseGroupKey(key, fields);
      }
    } catch (error) {
      if (!(error instanceof SekishoError)) throw error;
      fault(error.message);
    }
  }
}
