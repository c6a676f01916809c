// What callers have really received, and what the reports should therefore say. It imports nothing of the product.

export interface Receipt {
  application: string;
  country: string;
  type: string;
  dataId: string;
  time: number;
  /** A `hit` is a page from the platform's cache, and a `fill` one that was put there unasked. */
  way: 'gateway' | 'hit' | 'fill';
  /** The owner of each row. */
  rows: string[];
  /** How many rows were behind a count or a statistic, and on whom that answer rests. */
  figures?: { rows: number; owners: string[] };
}

const distinct = <T>(all: T[]) => [...new Set(all)];

function grouped(receipts: Receipt[], keyOf: (receipt: Receipt) => string) {
  return distinct(receipts.map(keyOf)).map((key) => [key, receipts.filter((one) => keyOf(one) === key)] as const);
}

function figuresOf(receipts: Receipt[]) {
  const rowsBy = (...ways: Receipt['way'][]) => receipts.flatMap(({ way, rows }) => (ways.includes(way) ? rows : []));
  return {
    rows: rowsBy('gateway', 'fill').length,
    delivered: rowsBy('gateway', 'hit').length,
    fromCache: rowsBy('hit').length,
    prefetched: rowsBy('fill').length,
    aggregated: receipts.reduce((sum, { figures }) => sum + (figures?.rows ?? 0), 0),
    owners: distinct([...rowsBy('gateway', 'hit'), ...receipts.flatMap(({ figures }) => figures?.owners ?? [])]).length,
    prefetchedOwners: distinct(rowsBy('fill')).length,
  };
}

/** A report's lines by key, with only the figures that a ledger knows, and without the lines in which those are all 0. */
export function linesOf(lines: (readonly [key: string, figures: object])[]) {
  const names = Object.keys(figuresOf([]));
  return Object.fromEntries(
    lines
      .filter(([, figures]) => names.some((name) => figures[name] !== 0))
      .map(([key, figures]) => [key, Object.fromEntries(names.map((name) => [name, figures[name]]))]),
  );
}

export class Ledger {
  receipts: Receipt[] = [];

  get hits() {
    return this.receipts.filter(({ way }) => way === 'hit').length;
  }

  report(keyOf: (receipt: Receipt) => string, from = 0, to = Infinity) {
    const within = this.receipts.filter(({ time }) => time >= from && time < to);
    return linesOf(grouped(within, keyOf).map(([key, receipts]) => [key, figuresOf(receipts)]));
  }

  /** Who has had an owner's data. Figures are listed apart from rows. */
  listOf(owner: string) {
    const keyOf = ({ application, country, type, dataId }: Receipt) => [application, country, type, dataId].join();
    const inRows = this.receipts.filter(({ rows }) => rows.includes(owner));
    const inFigures = this.receipts.filter((one) => one.figures?.owners.includes(owner) && !inRows.includes(one));
    const line = (key: string, how: string, receipts: Receipt[]) => {
      const hits = receipts.filter(({ way }) => way === 'hit').length;
      const reported = hits > 0 && !receipts.some(({ way }) => way === 'gateway');
      return [`${key},${how}`, { reported, hits, first: receipts[0].time, last: receipts.at(-1)!.time }];
    };
    return Object.fromEntries([
      ...grouped(inRows, keyOf).map(([key, some]) =>
        line(key, some.every(({ way }) => way === 'fill') ? 'cache' : 'received', some),
      ),
      ...grouped(inFigures, keyOf).map(([key, some]) => line(key, 'statistics', some)),
    ]);
  }
}
