import { endOf, type Period } from '../../formats/cells/periods.js';
import type { Directive } from './outcome.js';
import { NANOS } from './values/times.js';
import { DATA_TYPES, type DataType } from './values/types.js';

export const OBLIGATIONS = {
  lifetime: 'urn:sekisho:obligation:token-lifetime',
  hide: 'urn:sekisho:obligation:hide-fields',
  privacy: 'urn:sekisho:obligation:privacy',
};

/** What the obligations of a Permit come to. Each can only narrow. */
export interface Obliged {
  lifetimes: Period[];
  hide: string[];
  privacy: boolean;
}

const { string, boolean, dayTimeDuration, yearMonthDuration } = DATA_TYPES;
/** A table's longest period. */
const LONGEST = { months: 1200n, nanos: 36_525n * NANOS.day };

/** Adds one obligation, or says why it cannot be met. The ids of its assignments are free. */
export function oblige(obliged: Obliged, { id, assignments }: Directive): string | undefined {
  const areOf = (...types: DataType[]): boolean =>
    assignments.length > 0 && assignments.every(({ type }) => types.includes(type));
  switch (id) {
    case OBLIGATIONS.lifetime:
      if (!areOf(dayTimeDuration, yearMonthDuration)) return 'needs a dayTimeDuration or a yearMonthDuration';
      for (const { type, value } of assignments) {
        const [length, text] = [value as bigint, type.format(value)];
        const period =
          type === dayTimeDuration
            ? { months: 0, ms: Number((length < LONGEST.nanos ? length : LONGEST.nanos) / NANOS.milli), text }
            : { months: Number(length < LONGEST.months ? length : LONGEST.months), ms: 0, text };
        if (period.months + period.ms <= 0) return 'leaves no time';
        obliged.lifetimes.push(period);
      }
      return undefined;
    case OBLIGATIONS.hide:
      if (!areOf(string)) return "needs fields' names, as strings";
      for (const { value } of assignments) obliged.hide.push((value as string).trim());
      return undefined;
    case OBLIGATIONS.privacy:
      if (!areOf(boolean)) return 'needs a boolean';
      obliged.privacy ||= assignments.some(({ value }) => value);
      return undefined;
    default:
      return 'is not one that a gateway knows';
  }
}

/** Infinity where no obligation sets a lifetime. */
export function obligedEnd({ lifetimes }: Obliged, start: number): number {
  return lifetimes.reduce((end, period) => Math.min(end, endOf(period, start)), Infinity);
}
