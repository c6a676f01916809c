import { Argument, type Command } from 'commander';
import { exportConsent, importConsent, setConsent } from '../../gateway/admin/consent.js';
import { openGatewayHome } from '../../gateway/home.js';
import { SekishoError } from '../../protocol/errors.js';
import { using } from '../homes.js';
import { formatOption, homeOption } from '../options.js';
import { describeConsent } from '../output/describe.js';
import { type Destination, destinationOptions, formatOf, writeGrid, writeWorkbook } from '../output/files.js';
import { count, note, say, sayJson } from '../output/print.js';
import { withProgress } from '../output/progress.js';

interface Options {
  home: string;
  type: string;
}

const EXPORT_FORMATS = ['csv', 'xlsx'];
/** A workbook is built in memory. CSV has no such limit. */
const WORKBOOK_OWNERS = 100_000;

export function register(program: Command): void {
  const consent = program.command('consent').description("record and export owners' decisions at a gateway");
  const subcommand = (name: string, description: string): Command =>
    consent.command(name).description(description).addOption(homeOption('the gateway'));

  subcommand('set', "record an owner's own decision; it holds at the gateway once this returns")
    .addArgument(new Argument('<answer>').choices(['yes', 'no']))
    .requiredOption('--owner <id>', "the owner's id")
    .requiredOption('--type <type>', 'the application type')
    .requiredOption('--data <data-id>', 'the data ID')
    .action(async (answer: string, { home, data, ...given }: Options & { owner: string; data: string }) => {
      const word = (yes: boolean): string => (yes ? 'Yes' : 'No');
      const { owner, type, dataId, before, warnings } = await using(openGatewayHome(home, Date.now), (gateway) =>
        setConsent(gateway, { ...given, dataId: data }, answer === 'yes'),
      );
      say(
        `${owner} says ${word(answer === 'yes')} to ${type} for ${dataId}${before === undefined ? '' : ` (was ${word(before)})`}.`,
      );
      for (const text of warnings) note(`warning: ${text}`);
    });

  subcommand('import', "record a list's answers, all or none; an owner's own No is never overturned")
    .argument('<file>', 'a table of owner by data ID: CSV, TSV or xlsx')
    .requiredOption('--type <type>', 'the application type')
    .option('--sheet <name>', 'the sheet, in a workbook with several')
    .option('--dry-run', 'only say what would change')
    .addOption(formatOption('table', 'json'))
    .action(
      async (
        file: string,
        { home, format, ...options }: Options & { sheet?: string; dryRun?: boolean; format: string },
      ) => {
        const { owners, effects, warnings } = await using(openGatewayHome(home, Date.now), (gateway) =>
          withProgress(({ reading, staging }) =>
            importConsent(gateway, file, {
              ...options,
              onReading: (share) => reading(file, share),
              onStaging: staging,
            }),
          ),
        );
        for (const text of warnings) note(`warning: ${text}`);
        if (format === 'json') return sayJson({ owners, consent: effects });
        const outcome = `${options.dryRun ? 'Would import' : 'Imported'} the answers of ${count(owners, 'owner')}.`;
        say(
          [outcome, ...(effects.length > 0 ? effects.map(describeConsent) : ['Nobody gains or loses anything.'])].join(
            '\n',
          ),
        );
      },
    );

  destinationOptions(
    subcommand('export', 'write the decisions in force, as a table that can be imported'),
    EXPORT_FORMATS,
  )
    .argument('[file]', 'the same as --output')
    .option('--type <type>', 'the application type; needed where there are several')
    .action(
      (
        file: string | undefined,
        { home, type, format, output = file }: Destination & Omit<Options, 'type'> & { type?: string },
      ) =>
        using(openGatewayHome(home, Date.now), async (gateway) => {
          const batches = exportConsent(gateway, type);
          if (formatOf({ output, format }, EXPORT_FORMATS) === 'csv') return writeGrid({ output }, batches);
          const rows: string[][] = [];
          for await (const batch of batches) {
            if (rows.push(...batch) > WORKBOOK_OWNERS + 1) {
              throw new SekishoError(
                'input-invalid',
                `A workbook is written for at most ${count(WORKBOOK_OWNERS, 'owner')}. Export CSV instead.`,
              );
            }
          }
          return writeWorkbook({ output }, { consent: rows });
        }),
    );
}
