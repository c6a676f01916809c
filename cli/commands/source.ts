import type { Command } from 'commander';
import { isEncoding } from '../../formats/encoding.js';
import { checkSourcesOf, type SourceCheck } from '../../gateway/features/source-check/check.js';
import { draftFromFile, draftFromTable, type DraftOptions } from '../../gateway/features/source-check/draft.js';
import { DATABASE_URL } from '../../gateway/sources/sql/connections/url.js';
import { quote, SekishoError } from '../../protocol/errors.js';
import { EXIT_CODES } from '../exit-codes.js';
import { atGateway } from '../homes.js';
import { formatOption, homeOption, wholeNumber } from '../options.js';
import { count, note, say, sayJson, stream } from '../output/print.js';
import { withProgress } from '../output/progress.js';

export function register(program: Command): void {
  const source = program
    .command('source')
    .description("check a gateway's sources, or draft the settings for a new one");

  source
    .command('check')
    .description(
      'read each source, and report types that do not fit, a bad key, missing indexes and owners without consent; exits 1 on an error',
    )
    .argument('[data-id...]', 'by default, all')
    .addOption(homeOption('the gateway'))
    .option('--rows <n>', 'read at most this many rows of each live source', wholeNumber, 1_000_000)
    .addOption(formatOption('table', 'json'))
    .action(async (dataIds: string[], { home, rows, format }: { home: string; rows: number; format: string }) => {
      const checks: SourceCheck[] = [];
      await atGateway(home, (gateway) =>
        withProgress(async (progress) => {
          const onProgress = (dataId: string, read: number): void =>
            progress.update(`Reading ${dataId}: ${count(read, 'row')} so far`);
          for await (const check of checkSourcesOf(gateway, dataIds, { rows, onProgress })) {
            checks.push(check);
            progress.clear();
            if (format !== 'json') say(describe(check));
          }
        }),
      );
      const findings = checks.flatMap((check) => check.findings);
      const errors = findings.filter(({ severity }) => severity === 'error').length;
      if (format === 'json') sayJson(checks);
      else
        say(
          `${count(checks.length, 'source')} checked: ${count(errors, 'error')}, ${count(findings.length - errors, 'warning')}.`,
        );
      if (errors > 0) process.exitCode = EXIT_CODES.failed;
    });

  source
    .command('draft')
    .description('print "model" and "data" for a file or a table, with types from its columns and first rows')
    .argument('<file-or-url>', "a data file, a pattern of files, or a database's URL")
    .option('--table <name>', 'the table or view, in a database')
    .option('--password-file <file>', "the file with the database user's password")
    .option('--data <data-id>', 'the data ID (default: the name of the table or the file)')
    .option('--owner <column>', "the column of owners' ids (default: one that is named like that)")
    .option('--sheet <name>', 'the sheet, in a workbook with several')
    .option('--encoding <name>', "the file's encoding, where it cannot be told")
    .option('--skip <n>', 'lines to pass over in the file', wholeNumber)
    .action(
      async (
        place: string,
        { table, passwordFile, ...options }: DraftOptions & { table?: string; passwordFile?: string },
      ) => {
        const isDatabase = new RegExp(DATABASE_URL.pattern, 'u').test(place);
        if (isDatabase !== (table !== undefined))
          throw new SekishoError(
            'input-invalid',
            isDatabase ? 'Name the table with --table.' : `--table goes with ${DATABASE_URL.description}.`,
          );
        if (options.encoding !== undefined && !isEncoding(options.encoding))
          throw new SekishoError('input-invalid', `The encoding ${quote(options.encoding)} is unknown.`);
        const { yaml, notes } = await (table === undefined
          ? draftFromFile(place, options)
          : draftFromTable({ database: place, passwordFile, table }, options));
        await stream(yaml);
        for (const text of notes) note(text);
      },
    );
}

function describe({ dataId, rows, complete, findings }: SourceCheck): string {
  const read = rows === 0 && !complete ? 'not read' : `${complete ? '' : 'the first '}${count(rows, 'row')} read`;
  return [`${dataId}: ${read}`, ...findings.map(({ severity, message }) => `  ${severity}: ${message}`)].join('\n');
}
