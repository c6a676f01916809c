import type { Page } from '../../protocol/messages/get-data.js';
import type { FieldType, Scalar, Value } from '../../protocol/model.js';
import { formatTime } from '../../protocol/time.js';
import type { SourceRow } from '../sources/source.js';
import type { Plan } from './types.js';

/** Keeps the fields that were asked for, each in the form in which it travels. */
export function changeFields(rows: readonly SourceRow[], { source, shown }: Plan): Pick<Page, 'fields' | 'rows'> {
  const fields = shown.map((index) => source.fields[index]!);
  return {
    fields,
    rows: rows.map(({ values }) =>
      shown.map((index, position) => toValue(values[index] ?? null, fields[position]!.type)),
    ),
  };
}

export function toValue(stored: Scalar | null, type: FieldType): Value {
  if (stored === null) return null;
  if (type === 'boolean') return stored === 1;
  return type === 'datetime' ? formatTime(Number(stored)) : stored;
}
