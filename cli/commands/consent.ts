import { Argument, type Command } from 'commander';
import { describeAnswer, exportConsent, importConsent } from '../../gateway/consent/lists.js';
import { signReceipt } from '../../gateway/consent/receipt.js';
import { summaryOf } from '../../gateway/consent/records.js';
import type { Circumstances } from '../../gateway/consent/terms.js';
import { type GivenDecision, setConsent } from '../../gateway/features/choices/set-consent.js';
import { SekishoError } from '../../protocol/errors.js';
import { addRecords } from '../consent-records.js';
import { atGateway } from '../homes.js';
import { commaList, formatOption, homeOption, isoTime } from '../options.js';
import { describeConsent } from '../output/describe.js';
import {
  type Destination,
  destinationOptions,
  formatOf,
  writeGrid,
  writeText,
  writeWorkbook,
} from '../output/files.js';
import { count, note, say, sayJson } from '../output/print.js';
import { withProgress } from '../output/progress.js';
import { sayUnmatched } from '../output/unmatched.js';

interface Options {
  home: string;
  type: string;
}

interface SetOptions extends Omit<GivenDecision, 'dataId'> {
  home: string;
  data: string;
  receipt?: string;
  format: string;
}

const EXPORT_FORMATS = ['csv', 'xlsx'];
/** A workbook is built in memory. CSV has no such limit. */
const WORKBOOK_OWNERS = 100_000;

export function register(program: Command): void {
  const consent = program.command('consent').description("record and export owners' decisions at a gateway");
  const subcommand = (name: string, description: string): Command =>
    consent.command(name).description(description).addOption(homeOption('the gateway'));

  const withCircumstances = (command: Command): Command =>
    command
      .option('--notice <version>', 'the version of the notice that was shown (default: the configured one)')
      .option('--language <tag>', 'the language in which it was shown')
      .option('--method <text>', 'how the answer was obtained, such as "paper form"');

  subcommand('set', "record an owner's own decision; it holds at the gateway once this returns")
    .addArgument(
      new Argument('<answer>', '"coarse" is a Yes only to what the rules for coarse consent leave').choices([
        'yes',
        'coarse',
        'no',
      ]),
    )
    .requiredOption('--owner <id>', "the owner's id")
    .requiredOption('--type <type>', 'the application type')
    .requiredOption('--data <data-id>', 'the data ID')
    .option('--countries <a,b>', 'a Yes only for applications in these countries', commaList)
    .option('--until <time>', 'a Yes only until this time; a date means its start, in UTC', isoTime)
    .option('--new-owner', "take a No under a new id that differs from a known owner's only in spelling")
    .option('--receipt <file>', 'write the signed receipt to this file')
    .addOption(formatOption('table', 'json'))
    .action((answer: string, { home, data, receipt, format, ...given }: SetOptions) =>
      atGateway(home, async (gateway) => {
        const { record, before, warnings, unmatched } = await setConsent(
          gateway,
          { ...given, dataId: data, coarse: answer === 'coarse' },
          answer !== 'no',
        );
        sayUnmatched(unmatched, format);
        const { owner, type, dataId } = record;
        const was = before === undefined ? '' : ` (was ${before ? 'Yes' : 'No'})`;
        if (format === 'json') sayJson({ unmatched, ...summaryOf(record), receipt: signReceipt(gateway, record) });
        else
          say(`${owner} says ${describeAnswer({ ...record, yes: answer !== 'no' })} to ${type} for ${dataId}${was}.`);
        for (const text of warnings) note(`warning: ${text}`);
        if (receipt !== undefined) await writeText({ output: receipt }, [`${signReceipt(gateway, record)}\n`]);
      }),
    );

  subcommand('import', "record a list's answers, all or none; an owner's own No is never overturned")
    .argument('<file>', 'a table of owner by data ID: CSV, TSV or xlsx')
    .requiredOption('--type <type>', 'the application type')
    .option('--sheet <name>', 'the sheet, in a workbook with several')
    .option('--new-owners', "take new ids that differ from known owners' only in spelling")
    .option('--dry-run', 'only say what would change')
    .addOption(formatOption('table', 'json'))
    .action(
      async (
        file: string,
        {
          home,
          format,
          ...options
        }: Options & Circumstances & { sheet?: string; dryRun?: boolean; newOwners?: boolean; format: string },
      ) => {
        const { owners, effects, warnings, unmatched } = await atGateway(home, (gateway) =>
          withProgress(({ reading, staging }) =>
            importConsent(gateway, file, {
              ...options,
              onReading: (share) => reading(file, share),
              onStaging: staging,
            }),
          ),
        );
        sayUnmatched(unmatched, format);
        for (const text of warnings) note(`warning: ${text}`);
        if (format === 'json') return sayJson({ unmatched, owners, consent: effects });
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
    .option('--type <type>', 'the application type; needed where there are several')
    .action(({ home, type, format, output }: Destination & Omit<Options, 'type'> & { type?: string }) =>
      atGateway(home, async (gateway) => {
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

  for (const command of consent.commands.filter((one) => ['set', 'import'].includes(one.name())))
    withCircumstances(command);
  addRecords(consent);
}
