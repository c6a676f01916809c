import { fold } from '../../protocol/names.js';
import { ConsentList } from '../tables/consent-table.js';

/** What a list changes for one type and data ID, in owners. */
export interface ConsentEffect {
  type: string;
  dataId: string;
  /** Whose rows begin to be released, and cease to be. */
  gained: number;
  lost: number;
  /** For whom the list says Yes in vain, since they said No themselves. Only a gateway knows. */
  ownNoKept: number;
}

/** The Noes that a gateway has recorded although they may have reached nobody. */
export interface UnmatchedNoes {
  /** How many ids it did not know, and the first of them. */
  count: number;
  owners: string[];
  /** The application types to which nobody had said Yes. */
  types: string[];
  warnings: string[];
}

/** The difference between two folders' lists, as written. */
export function diffConsent(
  before: readonly ConsentList[],
  after: readonly ConsentList[],
  model?: readonly string[],
): ConsentEffect[] {
  return [...new Set([...before, ...after].map(({ type }) => type))].flatMap((type) => {
    const [was, now] = [before, after].map(
      (lists) => lists.find((list) => list.type === type) ?? new ConsentList(type, []),
    ) as [ConsentList, ConsentList];
    const dataIds = model ?? [...new Map([...was.columns, ...now.columns].map((name) => [fold(name), name])).values()];
    return dataIds
      .map((dataId) => ({
        type,
        dataId,
        gained: now.yesesBeyond(was, dataId),
        lost: was.yesesBeyond(now, dataId),
        ownNoKept: 0,
      }))
      .filter(({ gained, lost }) => gained + lost > 0);
  });
}
