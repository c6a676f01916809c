import type { Command } from 'commander';
import { FIGURES } from '../../protocol/moments.js';
import { analysisOptions, type AnalysisOptions, rowsIn, runAnalysis } from '../analysing.js';
import { commaList } from '../options.js';

export function register(program: Command): void {
  analysisOptions(
    program
      .command('stats')
      .description('count, sum, mean, min, max and standard deviation, computed at the gateways: no row travels')
      .argument('<data-id>')
      .requiredOption('--field <field>', 'a field of numbers')
      .option('--by <a,b>', "fields, _country, _gateway, or a date's year, month or day", commaList),
  ).action((dataId: string, { field, by = [], ...options }: AnalysisOptions & { field: string; by?: string[] }) =>
    runAnalysis({ kind: 'stats', ...rowsIn(dataId, options), field, by }, options, ({ groups }) => {
      const names = [...by, ...FIGURES];
      return { json: groups, grid: [names, ...groups.map((group) => names.map((name) => group[name]!))] };
    }),
  );
}
