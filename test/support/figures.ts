import assert from 'node:assert/strict';

/** Statistics by the schoolbook's two passes. */
export function directly(rows: any[], field: string, by: string[]) {
  const groups = new Map<string, number[]>();
  for (const row of rows.filter((one) => one[field] !== null)) {
    const key = JSON.stringify(by.map((name) => [name, row[name]]));
    if (!groups.get(key)?.push(row[field])) groups.set(key, [row[field]]);
  }
  return [...groups].map(([key, values]) => {
    const [count, sum] = [values.length, values.reduce((a, b) => a + b)];
    const squares = values.reduce((total, value) => total + (value - sum / count) ** 2, 0);
    const sd = count > 1 ? Math.sqrt(squares / (count - 1)) : null;
    return {
      ...Object.fromEntries(JSON.parse(key)),
      count,
      sum,
      mean: sum / count,
      min: Math.min(...values),
      max: Math.max(...values),
      sd,
    };
  });
}

/** The same groups in any order. The tolerance is relative, for figures above 1. */
export function assertFigures(found: any[], expected: any[], tolerance = 1e-9) {
  const FIGURES = ['count', 'sum', 'mean', 'min', 'max', 'sd'];
  const keyOf = (group) => JSON.stringify(Object.entries(group).filter(([name]) => !FIGURES.includes(name)));
  assert.notEqual(expected.length, 0);
  assert.deepEqual(found.map(keyOf).sort(), expected.map(keyOf).sort());
  for (const group of found) {
    const other = expected.find((one) => keyOf(one) === keyOf(group));
    for (const name of FIGURES) {
      const isNear =
        (group[name] === null) === (other[name] === null) &&
        Math.abs(group[name] - other[name]) <= tolerance * Math.max(1, Math.abs(other[name]));
      assert.ok(isNear, `${name} of ${keyOf(group)} is ${group[name]}, not ${other[name]}`);
    }
  }
}
