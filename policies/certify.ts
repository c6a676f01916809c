import { destinationsOf } from '../formats/cells/countries.js';
import { endOf, parsePeriod } from '../formats/cells/periods.js';
import { fold } from '../protocol/names.js';
import type { CertifyRow } from './tables/certify-table.js';

export interface Certification {
  /** The part of what was wanted that the table allows, by country. Empty where there is none. */
  data: Record<string, string[]>;
  /** The earliest end among the rows that were used. */
  notAfter: number;
  /** One sentence for each data ID that was left out. */
  leftOut: string[];
}

/** What a CA may write into an application's certificate. */
export function certify(
  rows: readonly CertifyRow[],
  type: string,
  wants: Record<string, string[]>,
  at: number,
): Certification {
  const result: Certification = { data: {}, notAfter: Infinity, leftOut: [] };
  const ofType = rows.filter((row) => row.type === fold(type));
  for (const [country, dataIds] of Object.entries(wants)) {
    const there = ofType.filter((row) => destinationsOf(country).includes(row.destination));
    for (const dataId of new Set(dataIds)) {
      const [first] = there
        .filter((row) => row.dataIds.includes(fold(dataId)))
        .map((row) => ({ row, end: endOf(parsePeriod(row.validFor), at) }))
        .sort((a, b) => a.end - b.end);
      if (first && first.end > at) {
        (result.data[country] ??= []).push(dataId);
        result.notAfter = Math.min(result.notAfter, first.end);
      } else {
        const reason = first
          ? `${first.row.file}, row ${first.row.row}, makes it valid for 0`
          : `no row of the certify table allows it to type "${type}"`;
        result.leftOut.push(`Left out "${dataId}" in ${country}: ${reason}.`);
      }
    }
  }
  return result;
}
