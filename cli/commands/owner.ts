import type { Command } from 'commander';
import { verifyDisclosures } from '../../gateway/audit/owner-proofs.js';
import { readOwner } from '../../gateway/consent/arguments.js';
import { verifyReceipt } from '../../gateway/consent/receipt.js';
import { eraseOwner } from '../../gateway/features/owner-rights/erase.js';
import { exportOwner, type Holdings, holdingsOf } from '../../gateway/features/owner-rights/export.js';
import { quote, SekishoError } from '../../protocol/errors.js';
import { readSmallText } from '../../protocol/input/small-text.js';
import { anchorsIn, describeBreak, failCheck, trustOption } from '../checking.js';
import { EXIT_CODES } from '../exit-codes.js';
import { atGateway } from '../homes.js';
import { formatOption, homeOption } from '../options.js';
import { writeText } from '../output/files.js';
import { count, note, say, sayJson } from '../output/print.js';
import { describeRecipients } from '../recipients.js';

const EXPORT_MIB = 256;

export function register(program: Command): void {
  const owners = program.command('owner').description("an owner's rights: a copy of their data, and erasure");
  const subcommand = (name: string, description: string): Command =>
    owners
      .command(name)
      .description(description)
      .argument('<owner>', "the owner's id", readOwner)
      .addOption(homeOption('the gateway'));

  subcommand(
    'export',
    'write all that the gateway holds on an owner, with receipts and proofs of each disclosure, as JSON',
  )
    .option('--output <file>', 'write to this file instead of standard output')
    .action(async (owner: string, { home, output }: { home: string; output?: string }) => {
      const exported = await atGateway(home, (gateway) => exportOwner(gateway, owner));
      await writeText({ output }, [`${JSON.stringify(exported, null, 2)}\n`]);
      note(describeRecipients(exported.recipients, exported.breaks));
      if (exported.archived) note(describeArchived(exported.archived));
    });

  subcommand(
    'erase',
    "delete an owner's rows and decisions, and bar the id for good, in live sources too; without --confirm, only say what would go",
  )
    .option('--confirm', 'do it; it cannot be undone')
    .option('--unknown', 'bar the id although nothing is held under it')
    .addOption(formatOption('table', 'json'))
    .action(
      (
        owner: string,
        { home, confirm, unknown, format }: { home: string; confirm?: boolean; unknown?: boolean; format: string },
      ) =>
        atGateway(home, async (gateway) => {
          const held = await holdingsOf(gateway, owner, { skipUnreachable: true });
          const { dataIds = [], unreachable = [], spellings } = held.live ?? {};
          const rows = rowsIn(held, Object.keys(held.rows));
          const barred = rowsIn(held, dataIds);
          if (
            rows + held.records.length + held.recipients.length + held.devices.length + held.keys.length === 0 &&
            !held.attributes &&
            !held.erased &&
            unreachable.length === 0 &&
            held.recipientsUnknown === undefined &&
            !unknown
          )
            throw new SekishoError(
              'input-invalid',
              `Nothing is held under ${quote(owner)}; letter case and leading zeros count. To bar the id anyway, add --unknown.`,
            );
          const recipients = confirm ? await eraseOwner(gateway, owner, spellings) : held.recipients;
          if (format === 'json')
            sayJson({
              owner,
              erased: confirm ?? held.erased,
              rows,
              deleted: rows - barred,
              barred,
              unreachable,
              decisions: held.records.length,
              recipients,
              recipientsUnknown: held.recipientsUnknown,
              breaks: held.breaks,
            });
          else
            say(
              [
                `${confirm ? 'Erased' : 'Would erase'} ${owner}: ${confirm ? 'deleted' : 'would delete'} ${count(rows - barred, 'row')} and ${count(held.records.length, 'decision')}.`,
                ...describeBarred(held, confirm === true),
                held.recipientsUnknown ?? describeRecipients(recipients, held.breaks),
              ].join('\n'),
            );
          if (!confirm) throw new SekishoError('input-invalid', 'Nothing was erased. Check the id, and add --confirm.');
          note(
            'The source files, live databases and brokers, consent lists and earlier backups are yours to clean. Recipients are not told by Sekisho.',
          );
        }),
    );

  owners
    .command('verify')
    .description("check the receipts and proofs in an owner's export offline; exits 1 if one fails")
    .argument('<file>')
    .addOption(trustOption())
    .action((file: string, { trust }: { trust: string }) => {
      const anchors = anchorsIn(trust);
      const text = readSmallText(file, EXPORT_MIB);
      try {
        const exported = JSON.parse(text) as { receipts?: string[]; archived?: number };
        const { signer, disclosures, unwitnessed, breaks } = verifyDisclosures(exported, anchors);
        const receipts = (exported.receipts ?? []).map((jws) => verifyReceipt(jws, anchors));
        if (receipts.some((receipt) => receipt.signer.label !== signer.label))
          throw new Error("A receipt is another gateway's.");
        say(
          `${signer.label} signed ${count(receipts.length, 'receipt')}, and its log holds ${count(disclosures, 'disclosure')} about this owner.`,
        );
        for (const lost of breaks) say(describeBreak(lost));
        if (exported.archived) say(describeArchived(exported.archived));
        if (unwitnessed === 0) return;
        note(`The CA has not countersigned ${unwitnessed} of them yet.`);
        process.exitCode = EXIT_CODES.unreachable;
      } catch (error) {
        failCheck(file, error);
      }
    });
}

function rowsIn({ rows }: Holdings, dataIds: string[]): number {
  return dataIds.reduce((sum, dataId) => sum + (rows[dataId]?.length ?? 0), 0);
}

function describeBarred(held: Holdings, isDone: boolean): string[] {
  const { dataIds = [], unreachable = [] } = held.live ?? {};
  return dataIds.flatMap((dataId) => {
    const rows = rowsIn(held, [dataId]);
    if (unreachable.includes(dataId))
      return `Rows in the live source of ${dataId} ${isDone ? 'are' : 'would be'} barred too. It could not be read, so they were not counted.`;
    return rows === 0
      ? []
      : `${count(rows, 'row')} in the live source of ${dataId} ${isDone ? '' : 'would be '}barred: still there, but never released again.`;
  });
}

function describeArchived(archived: number): string {
  return `The log's entries before entry ${archived} are archived. The list of recipients covers them, but this export has no proof of them; the gateway's archive files do.`;
}
