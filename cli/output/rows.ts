import type { QueryResult, Row } from '../../client/index.js';
import { detailsOf } from '../../protocol/errors.js';
import type { Value } from '../../protocol/model.js';

export const ROW_FORMATS = ['table', 'csv', 'ndjson', 'json'] as const;
export type RowFormat = (typeof ROW_FORMATS)[number];

/** Turns a result into text batch by batch, so that it is never held whole. */
export interface RowWriter {
  /** Called at least once, if only with no rows. */
  rows(rows: Row[], first: boolean): string;
  end(): string;
}

export async function rowWriter(format: RowFormat, result: QueryResult): Promise<RowWriter> {
  const grid = (rows: Row[], first: boolean): Value[][] => {
    if (result.fields.length === 0) return [];
    const names = [...result.fields.map(({ name }) => name), '_gateway', '_country'];
    return [...(first ? [names] : []), ...rows.map((row) => names.map((name) => row[name] ?? null))];
  };
  const end = (): string => '';
  switch (format) {
    case 'ndjson':
      return { rows: (rows) => rows.map((row) => `${JSON.stringify(row)}\n`).join(''), end };
    case 'json':
      return {
        rows: (rows, first) =>
          (first ? '{"rows":[' : '') +
          rows.map((row, index) => `${first && index === 0 ? '' : ','}\n${JSON.stringify(row)}`).join(''),
        end() {
          const sources = result.sources.map(({ error, ...source }) => ({
            ...source,
            code: error?.code,
            reason: error?.message,
            ...(error && detailsOf(error)),
          }));
          return `\n],"sources":${JSON.stringify(sources)}}\n`;
        },
      };
    case 'csv': {
      const { toCsv } = await import('./csv.js');
      const decimals = (): number[] => result.fields.flatMap(({ type }, index) => (type === 'decimal' ? [index] : []));
      return { rows: (rows, first) => toCsv(grid(rows, first), decimals()), end };
    }
    case 'table': {
      const { columnsFor } = await import('./table.js');
      let layOut: ReturnType<typeof columnsFor> | undefined;
      const rows: RowWriter['rows'] = (batch, first) => {
        const cells = grid(batch, first);
        return cells.map((row) => `${(layOut ??= columnsFor(cells))(row)}\n`).join('');
      };
      return { rows, end };
    }
  }
}
