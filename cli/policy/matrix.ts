import type { Command } from 'commander';
import { Policy } from '../../policies/policy.js';
import { axesOf, describeType, matrixOf, matrixSheets, summarise } from '../../policies/tools/matrix.js';
import { formatTime } from '../../protocol/time.js';
import { country } from '../country-option.js';
import { atOption, repeatable } from '../options.js';
import {
  type Destination,
  destinationOptions,
  formatOf,
  writeGrid,
  writeText,
  writeWorkbook,
} from '../output/files.js';
import { table } from '../output/table.js';
import { decisionAsJson } from './explain.js';
import { noteWarnings, readSubject, type SubjectOptions, subjectOptions } from './subject.js';

interface Options extends SubjectOptions, Destination {
  type?: string[];
  country?: string[];
  at?: number;
}

const FORMATS = ['table', 'csv', 'xlsx', 'json'];

export function addMatrix(policy: Command): void {
  destinationOptions(subjectOptions(policy.command('matrix')), FORMATS)
    .description("a regulator's view: what applications of each country may have of each data ID")
    .option('--type <type>', 'only this application type (repeatable)', repeatable)
    .option(
      '--country <country>',
      'give this country a row, whether or not a table names it (repeatable)',
      (text, earlier?: string[]) => repeatable(country(text), earlier),
    )
    .addOption(atOption())
    .action(async (given: string[], { at = Date.now(), ...options }: Options) => {
      const format = formatOf(options, FORMATS);
      const { folders, dataIds } = await readSubject(given, options);
      noteWarnings(folders.flatMap(({ warnings }) => warnings));
      const tables = new Policy(folders);
      const axes = axesOf([tables], { dataIds, types: options.type, countries: options.country });
      const rows = matrixOf(tables, axes, at).map((row) => ({
        ...row,
        labels: [describeType(row.type, axes.types.length > 1), row.destination.label],
      }));
      const cells = rows.flatMap(({ decisions, ...row }) =>
        decisions.map((decision, column) => ({ ...row, dataId: axes.dataIds[column]!, decision })),
      );
      const header = ['type', 'country', ...axes.dataIds];
      const grid = [header, ...rows.map(({ labels, decisions }) => [...labels, ...decisions.map(summarise)])];

      if (format === 'table') return writeText(options, [`${table(grid)}\n`]);
      if (format === 'csv') return writeGrid(options, [grid]);
      if (format === 'json') {
        const entries = cells.map(({ type, destination, dataId, decision }) => ({
          type,
          destination: destination.label,
          countries: destination.countries,
          dataId,
          ...decisionAsJson(decision),
        }));
        return writeText(options, [`${JSON.stringify(entries, null, 2)}\n`]);
      }
      return writeWorkbook(options, {
        ...matrixSheets(tables, axes, at),
        About: [
          ['what', 'is'],
          ['access beginning at', formatTime(at)],
          ...folders.map(({ folder }) => ['tables from', folder]),
        ],
      });
    });
}
