import { parsePeriod } from '../../../formats/cells/periods.js';
import type { CertifyRow } from '../../tables/certify-table.js';
import { type Change, compareLengths } from './change.js';

/** What a CA would certify differently from now on. Certificates already issued do not change. */
export function diffCertify(before: readonly CertifyRow[], after: readonly CertifyRow[]): Change[] {
  const compare = (a: string, b: string): number => compareLengths(parsePeriod(a), parsePeriod(b));
  const periodsOf = (rows: readonly CertifyRow[]): Map<string, string> => {
    const periods = new Map<string, string>();
    for (const { type, destination, dataIds, validFor } of rows) {
      for (const key of dataIds.map((dataId) => `${type} ${destination} ${dataId}`)) {
        if (compare(validFor, periods.get(key) ?? validFor) <= 0) periods.set(key, validFor);
      }
    }
    return periods;
  };
  const [was, now] = [periodsOf(before), periodsOf(after)];
  return [...new Set([...was.keys(), ...now.keys()])].flatMap((key) => {
    const [type = '', place = '', dataId = ''] = key.split(' ');
    const longer = compare(now.get(key) ?? '0', was.get(key) ?? '0');
    if (longer === 0) return [];
    const destination = { label: `data in ${place}`, countries: [] };
    const periods = { before: was.get(key) ?? 'none', after: now.get(key) ?? 'none' };
    return [
      {
        effect: longer > 0 ? 'gains' : 'loses',
        type,
        destination,
        dataId,
        what: 'certificate',
        ...periods,
        decidedBy: null,
      },
    ];
  });
}
