import { lookUp } from './names.js';

/** By field, how many values of the source could not be read as the field's type, and were released as empty. */
export type Unreadable = Record<string, number>;

/** Undefined where there are none. */
export function sumUnreadable(parts: Iterable<Unreadable | undefined>): Unreadable | undefined {
  let sum: Unreadable | undefined;
  for (const part of parts)
    for (const [field, count] of Object.entries(part ?? {}))
      sum = { ...sum, [field]: (lookUp(sum ?? {}, field) ?? 0) + count };
  return sum;
}
