import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import type { Command } from 'commander';
import { readHead } from '../../formats/encoding.js';
import { lastCountersignature } from '../../gateway/audit/countersignatures.js';
import { exportLog } from '../../gateway/audit/export.js';
import { checkNotOnHold } from '../../gateway/audit/hold.js';
import { logSize } from '../../gateway/audit/log.js';
import { AuditFault, type Verified, verifyExport } from '../../gateway/audit/verify.js';
import { countersignNow, prepareExport } from '../../gateway/features/witness/countersign.js';
import { resume } from '../../gateway/features/witness/restore.js';
import type { Anchor } from '../../protocol/certificates/trust.js';
import { messageOf } from '../../protocol/errors.js';
import { fileError, InputError } from '../../protocol/input/issues.js';
import { readSmallText } from '../../protocol/input/small-text.js';
import { countersignature, type Countersignature, readCountersignature } from '../../protocol/messages/checkpoint.js';
import { anchorsIn, describeBreak, failCheck, trustOption } from '../checking.js';
import { EXIT_CODES } from '../exit-codes.js';
import { atGateway } from '../homes.js';
import { formatOption, homeOption } from '../options.js';
import { writeText } from '../output/files.js';
import { note, say, sayJson } from '../output/print.js';
import { withProgress } from '../output/progress.js';

/** An entry lists every owner behind a count or a statistic. This is room for ten million. */
const LINE_LIMIT = 2 ** 28;

export function register(program: Command): void {
  const audit = program.command('audit').description("export and verify a gateway's audit log");

  audit
    .command('export')
    .description('write the whole log as JSON Lines, countersigned to its end if the CA can be reached')
    .argument('<file>')
    .addOption(homeOption('the gateway'))
    .action((output: string, { home }: { home: string }) =>
      atGateway(home, async (gateway) => {
        const { size, shortfall } = await prepareExport(gateway);
        await withProgress(({ reading }) =>
          writeText(
            { output },
            exportLog(gateway, size, (share) => reading('the log', share)),
          ),
        );
        if (shortfall !== undefined) note(`warning: the newest entries are not countersigned: ${shortfall}`);
      }),
    );

  audit
    .command('verify')
    .description('check an export offline; exits 1 unless every entry is as the CA countersigned it')
    .argument('<file>')
    .addOption(trustOption())
    .option('--checkpoint <file>', 'a countersignature from "ca checkpoint", which the export must reach')
    .option('--allow-tail', 'exit 4, not 1, where only the newest entries lack a countersignature')
    .addOption(formatOption('table', 'json'))
    .action(
      async (file: string, options: { trust: string; checkpoint?: string; allowTail?: boolean; format: string }) => {
        const anchors = anchorsIn(options.trust);
        const latest = options.checkpoint === undefined ? undefined : countersignatureIn(options.checkpoint, anchors);
        try {
          report(await withProgress(({ reading }) => verifyExport(linesOf(file, reading), anchors, latest)), options);
        } catch (error) {
          if (!(error instanceof AuditFault)) throw error;
          failCheck(`${file}, line ${error.line}`, error);
        }
      },
    );

  audit
    .command('status')
    .description('say how far the CA has countersigned the log; exits 3 while the gateway is on hold')
    .addOption(homeOption('the gateway'))
    .action(({ home }: { home: string }) =>
      atGateway(home, async (gateway) => {
        const { db } = gateway;
        await countersignNow(gateway).catch((error) => note(`warning: ${messageOf(error)}`));
        const last = await lastCountersignature(db);
        const when = last ? `, last at ${countersignature.unverifiedClaims(last.signed).at}` : '';
        say(`The log has ${entries(await logSize(db))}. The CA has countersigned ${entries(last?.size ?? 0)}${when}.`);
        await checkNotOnHold(gateway, 'No privacy data is released');
      }),
    );

  audit
    .command('resume')
    .description(
      'after a restore that lost entries: state that the lost withdrawals, erasures and loads have been made again',
    )
    .addOption(homeOption('the gateway'))
    .requiredOption('--reason <text>', 'what happened and what was done; it stays in every later export')
    .action(({ home, reason }: { home: string; reason: string }) =>
      atGateway(home, async (gateway) => {
        if (await resume(gateway, reason))
          say(
            `Asked. Privacy data flows again once the CA's operator runs: sekisho ca accept-restore ${gateway.config.name}`,
          );
        else say('The gateway is no longer on hold.');
      }),
    );
}

function report(verified: Verified, { format, allowTail }: { format: string; allowTail?: boolean }): void {
  const { gateway, country, entries: total, countersigned } = verified;
  const { size, at, breaks, restoredAt } = countersigned;
  if (format === 'json') sayJson({ gateway, country, entries: total, countersigned: { size, at }, breaks, restoredAt });
  else {
    const whole = `The log of ${gateway} (${country}) is sound: ${entries(total)}, of which the CA countersigned all by ${at}.`;
    say(
      size === total
        ? whole
        : `Of the log of ${gateway} (${country}), the first ${entries(size)} match what the CA countersigned by ${at}.`,
    );
    for (const lost of breaks) say(describeBreak(lost));
    if (restoredAt)
      say(`The CA was itself restored from a backup at ${restoredAt}, and may have seen more before then.`);
  }
  if (size === total) return;
  note(
    `Entries ${size} to ${total - 1} rest on the gateway's word alone, and could have been rewritten. Ask for an export made while its CA can be reached.`,
  );
  process.exitCode = allowTail ? EXIT_CODES.unreachable : EXIT_CODES.failed;
}

function entries(number: number): string {
  return `${number.toLocaleString('en')} ${number === 1 ? 'entry' : 'entries'}`;
}

function countersignatureIn(file: string, anchors: Anchor[]): Countersignature {
  const jws = readSmallText(file).trim();
  try {
    const seen = readCountersignature(jws, anchors);
    if (!seen) throw new Error('It is signed under an anchor that the --trust file lacks.');
    return seen;
  } catch (error) {
    throw new InputError([{ file, message: messageOf(error) }]);
  }
}

async function* linesOf(file: string, onProgress: (file: string, share: number) => void): AsyncGenerator<string> {
  const { size } = await stat(file).catch((cause) => Promise.reject(fileError(file, cause)));
  let rest = '';
  let read = 0;
  try {
    // PowerShell saves redirected output as UTF-16.
    const encoding = (await readHead(file))[0] === 0xff ? 'utf16le' : 'utf8';
    for await (const text of createReadStream(file, encoding) as AsyncIterable<string>) {
      const lines = text.split('\n');
      lines[0] = rest + lines[0]!;
      rest = lines.pop()!;
      yield* lines;
      // It is no line of an export, and the verifier will say so.
      if (rest.length > LINE_LIMIT) break;
      onProgress(file, (read += text.length) / size);
    }
  } catch (cause) {
    throw fileError(file, cause);
  }
  if (rest !== '') yield rest;
}
