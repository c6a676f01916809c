import { type GroupPolicy, leavesOf } from '../protocol/groups/policy.js';
import { mcl, scalar } from './curve.js';

// A policy as a linear secret sharing: each gate hands its share on by Shamir's scheme. Rows are in the order of the leaves.

/** FAME takes each label once, so an attribute's uses are told apart, and a key has a part for each. */
export function labelOf(attribute: string, use: number): string {
  return `${attribute} ${use}`;
}

export function labelsOf(policy: GroupPolicy): string[] {
  const uses = new Map<string, number>();
  return leavesOf(policy).map((attribute) =>
    labelOf(attribute, uses.set(attribute, (uses.get(attribute) ?? -1) + 1).get(attribute)!),
  );
}

/** For each row, its entries that are not zero, by column. */
export function matrixOf(policy: GroupPolicy): [column: number, entry: mcl.Fr][][] {
  let columns = 1;
  const rowsUnder = (node: GroupPolicy, share: [number, mcl.Fr][]): [number, mcl.Fr][][] => {
    if (typeof node === 'string') return [share];
    const own = Array.from({ length: node.least - 1 }, () => columns++);
    return node.of.flatMap((branch, index) => {
      let power = scalar(1);
      return rowsUnder(branch, [
        ...share,
        ...own.map((column): [number, mcl.Fr] => [column, (power = mcl.mul(power, scalar(index + 1)))]),
      ]);
    });
  };
  return rowsUnder(policy, [[0, scalar(1)]]);
}

/** The multiples of rows that sum to (1, 0, …, 0), from among those that are held. Undefined where there are none. */
export function combinationOf(
  policy: GroupPolicy,
  holds: (row: number) => boolean,
): [row: number, times: mcl.Fr][] | undefined {
  let rows = 0;
  const solve = (node: GroupPolicy): [number, mcl.Fr][] | undefined => {
    if (typeof node === 'string') return holds(rows++) ? [[rows - 1, scalar(1)]] : undefined;
    const met = node.of
      .flatMap((branch, index) => {
        const terms = solve(branch);
        return terms ? { x: index + 1, terms } : [];
      })
      .slice(0, node.least);
    if (met.length < node.least) return undefined;
    return met.flatMap(({ x, terms }) => {
      const lagrange = met.reduce(
        (product, other) => (other.x === x ? product : mcl.mul(product, mcl.div(scalar(other.x), scalar(other.x - x)))),
        scalar(1),
      );
      return terms.map(([row, times]): [number, mcl.Fr] => [row, mcl.mul(times, lagrange)]);
    });
  };
  return solve(policy);
}
