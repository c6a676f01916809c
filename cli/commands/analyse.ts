import { type Command, InvalidArgumentError } from 'commander';
import type { Correlation } from '../../client/analysis/types.js';
import { type AnalysisOptions, analysisOptions, rowsIn, runAnalysis } from '../analysing.js';
import { commaList, repeatable, wholeNumber } from '../options.js';

type Side = Pick<Correlation['x'], 'dataId' | 'field'>;

export function register(program: Command): void {
  const analyse = program.command('analyse').description('analyses that need rows: here, or on the platform');

  analysisOptions(
    analyse
      .command('quantiles')
      .description("a field's quantiles in each group")
      .argument('<data-id>')
      .requiredOption('--field <field>', 'a field of numbers')
      .option('--by <a,b>', 'as for "sekisho stats"', commaList)
      .option('--at <p,q>', 'shares from 0 to 1 (default: 0,0.25,0.5,0.75,1)', commaList),
  ).action(
    (
      dataId: string,
      { field, by = [], at, ...options }: AnalysisOptions & { field: string; by?: string[]; at?: string[] },
    ) =>
      runAnalysis(
        { kind: 'quantiles', ...rowsIn(dataId, options), field, by, at: at?.map(Number) },
        options,
        (result) => ({
          json: result,
          grid: [
            [...by, 'count', ...result.at.map(String)],
            ...result.groups.map((group) => [...by.map((name) => group[name]!), group.count, ...group.quantiles]),
          ],
        }),
      ),
  );

  analysisOptions(
    analyse
      .command('correlation')
      .description('how two fields go together, perhaps of two data IDs; the options for rows choose those of x')
      .argument('<x>', 'DATA-ID:FIELD', side)
      .argument('<y>', 'the same', side)
      .requiredOption('--on <a,b>', 'what a pair has in common, such as date or owner,date', commaList)
      .option('--y-from <gateway>', 'the gateways of y (repeatable)', repeatable)
      .option('--y-where <condition>', 'a condition on the rows of y (repeatable)', repeatable),
  ).action(
    (
      x: Side,
      y: Side,
      { on, yFrom, yWhere, ...options }: AnalysisOptions & { on: string[]; yFrom?: string[]; yWhere?: string[] },
    ) =>
      runAnalysis(
        { kind: 'correlation', x: { ...rowsIn(x.dataId, options), ...x }, y: { ...y, from: yFrom, where: yWhere }, on },
        options,
        (result) => ({
          json: result,
          grid: [
            ['pairs', 'pearson', 'spearman'],
            [result.pairs, result.pearson, result.spearman],
          ],
        }),
      ),
  );

  analysisOptions(
    analyse
      .command('map')
      .description('a self-organising map; its units are in --format json, and its pictures in --report')
      .argument('<data-id>')
      .requiredOption('--fields <a,b>', 'fields of numbers', commaList)
      .option('--width <n>', 'from 2 to 30 (default: 8)', wholeNumber)
      .option('--height <n>', 'the same (default: 6)', wholeNumber)
      .option('--seed <n>', 'the same seed and rows give the same map (default: 1)', wholeNumber),
  ).action(
    (
      dataId: string,
      {
        fields,
        width,
        height,
        seed,
        ...options
      }: AnalysisOptions & { fields: string[]; width?: number; height?: number; seed?: number },
    ) =>
      runAnalysis({ kind: 'map', ...rowsIn(dataId, options), fields, width, height, seed }, options, (result) => ({
        json: result,
        grid: [
          ['map', 'rows', 'quantisation error', 'topographic error'],
          ...Object.entries({ trained: result.errors, untrained: result.untrained }).map(([name, errors]) => [
            name,
            result.rows,
            errors.quantisation,
            errors.topographic,
          ]),
        ],
      })),
  );
}

function side(text: string): Side {
  const [dataId, field, more] = text.split(':');
  if (!dataId || !field || more !== undefined) throw new InvalidArgumentError('Write it as activity:steps.');
  return { dataId, field };
}
