import type { Command } from 'commander';
import type { Analysis, AnalysisResult, ResultOf, Rows } from '../client/analysis/types.js';
import { Client } from '../client/client.js';
import { SekishoError } from '../protocol/errors.js';
import type { Value } from '../protocol/model.js';
import { formatOption, rowOptions } from './options.js';
import { caveatsOf } from './output/caveats.js';
import { note, say, sayJson, stream } from './output/print.js';
import { table } from './output/table.js';

export interface AnalysisOptions extends Omit<Rows, 'dataId'> {
  home: string;
  format: string;
  report?: string;
  onPlatform?: boolean;
}

export function analysisOptions(command: Command): Command {
  return rowOptions(command)
    .option('--on-platform', 'have the platform do it; the data must be delegated to it')
    .option('--report <file.html>', 'also write a page with charts')
    .addOption(formatOption('table', 'csv', 'json'));
}

export function rowsIn(dataId: string, { where, owners, from, via }: AnalysisOptions): Rows {
  return { dataId, where, owners, from, via };
}

/** Where some gateways give nothing, the rest is still printed, and the error follows it. */
export async function runAnalysis<A extends Analysis>(
  analysis: A,
  { home, format, report, onPlatform }: AnalysisOptions,
  show: (result: ResultOf<A['kind']>) => { grid: Value[][]; json: unknown },
): Promise<void> {
  const client = new Client({ home });
  const run = (asked: Analysis): Promise<AnalysisResult> =>
    client.analyse({ ...asked, allowPartial: true }, { onPlatform });
  try {
    const result = await run(analysis);
    const { grid, json } = show(result as unknown as ResultOf<A['kind']>);
    if (format === 'json') sayJson(json);
    else if (format === 'csv') await stream((await import('./output/csv.js')).toCsv(grid));
    else
      say(
        table(
          grid.map((row) =>
            row.map((value) =>
              typeof value === 'number' && !Number.isInteger(value) ? Number(value.toPrecision(7)) : value,
            ),
          ),
        ),
      );
    for (const text of caveatsOf(result.sources)) note(text);
    if (report !== undefined) await (await import('./report/write.js')).writeReport(report, analysis, result, run);
    const missing = result.sources.filter(({ reason }) => reason !== undefined);
    if (missing.length > 0)
      throw new SekishoError(
        'partial-result',
        [
          ...new Set(missing.map(({ reason }) => reason)),
          `The result is partial: it lacks rows from ${[...new Set(missing.map(({ gateway }) => gateway))].join(', ')}.`,
        ].join('\n'),
      );
  } finally {
    client.close();
  }
}
