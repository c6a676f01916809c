import type { Command } from 'commander';
import { type Verified, verifyChain } from '../../gateway/audit/verify-chain.js';
import { AuditFault } from '../../gateway/audit/verify.js';
import type { Anchor } from '../../protocol/certificates/trust.js';
import { messageOf } from '../../protocol/errors.js';
import { InputError } from '../../protocol/input/issues.js';
import { readSmallText } from '../../protocol/input/small-text.js';
import { type Countersignature, readCountersignature } from '../../protocol/messages/checkpoint.js';
import { anchorsIn, describeBreak, failCheck, trustOption } from '../checking.js';
import { EXIT_CODES } from '../exit-codes.js';
import { formatOption } from '../options.js';
import { note, say, sayJson } from '../output/print.js';
import { withProgress } from '../output/progress.js';
import { entries } from './count.js';

interface Options {
  trust: string;
  checkpoint?: string;
  allowTail?: boolean;
  part?: boolean;
  format: string;
}

export function addVerify(audit: Command): void {
  audit
    .command('verify')
    .description('check exports and archive files offline; exits 1 unless every entry is as the CA countersigned it')
    .argument('<file>', 'an export, an archive file, or a folder of them')
    .argument('[more...]', 'others of the same log, which must leave no gap')
    .addOption(trustOption())
    .option('--checkpoint <file>', 'a countersignature from "ca checkpoint", which the export must reach')
    .option('--part', 'with --checkpoint: accept a period, or archive files, that leave other entries out')
    .option('--allow-tail', 'exit 4, not 1, where only the newest entries lack a countersignature')
    .addOption(formatOption('table', 'json'))
    .action(async (file: string, more: string[], options: Options) => {
      const anchors = anchorsIn(options.trust);
      const latest = options.checkpoint === undefined ? undefined : countersignatureIn(options.checkpoint, anchors);
      try {
        report(
          await withProgress(({ reading }) =>
            verifyChain([file, ...more], anchors, { latest, part: options.part }, reading),
          ),
          options,
        );
      } catch (error) {
        if (!(error instanceof AuditFault)) throw error;
        failCheck(error.place, error);
      }
    });
}

function report(verified: Verified, { format, allowTail }: Options): void {
  const { gateway, country, start, size, provedUpTo, countersigned } = verified;
  const { at, breaks, restoredAt } = countersigned;
  if (format === 'json') {
    const part = isPart(verified) && { first: start, last: size - 1 };
    sayJson({
      gateway,
      country,
      entries: size - start,
      ...part,
      countersigned: { size: provedUpTo, at },
      breaks,
      restoredAt,
    });
  } else {
    say(describe(verified));
    for (const lost of breaks) say(describeBreak(lost));
    if (restoredAt)
      say(`The CA was itself restored from a backup at ${restoredAt}, and may have seen more before then.`);
  }
  if (provedUpTo === size) return;
  note(
    `Entries ${provedUpTo} to ${size - 1} rest on the gateway's word alone, and could have been rewritten. Ask for an export made while its CA can be reached.`,
  );
  process.exitCode = allowTail ? EXIT_CODES.unreachable : EXIT_CODES.failed;
}

function isPart({ start, size, countersigned }: Verified): boolean {
  return start > 0 || countersigned.size > size;
}

function describe(verified: Verified): string {
  const { gateway, country, start, size, previous, provedUpTo, countersigned } = verified;
  const log = `log of ${gateway} (${country})`;
  const subject = isPart(verified) ? `part of the ${log}, from entry ${start} to ${size - 1}` : log;
  const verdict =
    provedUpTo === size
      ? `${isPart(verified) ? `This ${subject},` : `The ${subject}`} is sound: ${entries(size - start)}, of which the CA countersigned all by ${countersigned.at}.`
      : `Of the ${subject}, the first ${entries(provedUpTo - start)} match what the CA countersigned by ${countersigned.at}.`;
  const unchecked = [
    start > 0 &&
      `Not checked: the ${entries(start)} before it${previous ? `, archived in ${previous} and any files before that` : ''}.`,
    countersigned.size > size && `Not checked: the ${entries(countersigned.size - size)} or more after it.`,
  ];
  return [verdict, ...unchecked].filter(Boolean).join(' ');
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
