/** Past this many members, not every subset is tried. */
const MOST_MEMBERS = 6;

/** Every subset, the smallest first. Of a larger list: none, each alone, and all. */
export function subsetsOf<T>(members: readonly T[]): { subsets: T[][]; complete: boolean } {
  if (members.length > MOST_MEMBERS)
    return { subsets: [[], ...members.map((member) => [member]), [...members]], complete: false };
  const subsets = members.reduce<T[][]>((some, member) => [...some, ...some.map((one) => [...one, member])], [[]]);
  return { subsets: subsets.sort((a, b) => a.length - b.length), complete: true };
}

/** Every way to take one value from each list, up to `most`. The first takes the first of each. */
export function productOf<T>(lists: readonly (readonly T[])[], most: number): T[][] {
  return lists.reduce<T[][]>(
    (rows, values) => values.flatMap((value) => rows.map((row) => [...row, value])).slice(0, most),
    [[]],
  );
}

/** The items that have the same key, together, in the order in which their keys first come. */
export function classesOf<T>(items: Iterable<T>, keyOf: (item: T) => string): T[][] {
  const classes = new Map<string, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!classes.get(key)?.push(item)) classes.set(key, [item]);
  }
  return [...classes.values()];
}
