import type { Command } from 'commander';
import { Policy } from '../../policies/policy.js';
import { Survey } from '../../policies/survey/survey.js';
import { bestDecision, describeType, matrixOf, matrixSheets, summarise } from '../../policies/tools/matrix.js';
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
      'give this country a row, whether or not the policy names it (repeatable)',
      (text, earlier?: string[]) => repeatable(country(text), earlier),
    )
    .addOption(atOption())
    .action(async (given: string[], { at = Date.now(), ...options }: Options) => {
      const format = formatOf(options, FORMATS);
      const { folders, ...facts } = await readSubject(given, options);
      noteWarnings(folders.flatMap(({ warnings }) => warnings));
      const survey = new Survey(
        [new Policy(folders)],
        { ...facts, types: options.type, countries: options.country },
        at,
      );
      const { types, dataIds } = survey.axes;
      const rows = matrixOf(survey);
      const grid = [
        ['type', 'country', ...dataIds],
        ...rows.map(({ type, destination, cells }) => [
          describeType(type, types.length > 1),
          destination.label,
          ...cells.map(summarise),
        ]),
      ];

      if (format === 'table') return writeText(options, [`${table(grid)}\n`]);
      if (format === 'csv') return writeGrid(options, [grid]);
      if (format === 'json') {
        const entries = rows.flatMap(({ type, destination, cells }) =>
          cells.map((cell, column) => ({
            type,
            destination: destination.label,
            countries: destination.countries,
            dataId: dataIds[column],
            ...decisionAsJson(bestDecision(cell, at)),
            verdict: cell.verdict,
            direct: cell.direct,
            notes: cell.notes,
            dependsOn: cell.dependsOn,
            rule: cell.rule,
            denial: cell.denial?.reason ?? null,
          })),
        );
        return writeText(options, [`${JSON.stringify(entries, null, 2)}\n`]);
      }
      const { Callers, ...sheets } = matrixSheets(rows, survey);
      return writeWorkbook(options, {
        ...sheets,
        About: [
          ['what', 'is'],
          ['access beginning at', formatTime(at)],
          ...folders.map(({ folder }) => ['tables from', folder]),
        ],
        Callers,
      });
    });
}
