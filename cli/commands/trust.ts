import type { Command } from 'commander';
import { noteAnchors } from '../../gateway/features/witness/keep-witnessed.js';
import { readAnchorFile } from '../../home/anchor-file.js';
import { fetchUnverifiedAnchor } from '../../home/ca-peer.js';
import { roleOf } from '../../home/config.js';
import { TrustFolder } from '../../home/trust-folder.js';
import { type Anchor, readAnchor } from '../../protocol/certificates/trust.js';
import { messageOf, SekishoError } from '../../protocol/errors.js';
import { InputError } from '../../protocol/input/issues.js';
import { formatTime } from '../../protocol/time.js';
import { checkUrl } from '../../protocol/transport/peer.js';
import { country } from '../country-option.js';
import { atGateway } from '../homes.js';
import { formatOption, homeOption } from '../options.js';
import { say } from '../output/print.js';
import { sayList } from '../output/table.js';

interface AddOptions {
  home: string;
  country: string;
  fingerprint?: string;
  replace?: boolean;
  url?: string;
}

export function register(program: Command): void {
  const trust = program.command('trust').description("choose which countries' CAs a party trusts");

  trust
    .command('add')
    .description("pin a CA's anchor to one country")
    .argument('<anchor>', "the CA's ca.pem, or its https:// address")
    .addOption(homeOption('the party that will trust it'))
    .requiredOption('--country <country>', 'the one country for which this CA may speak', country)
    .option('--fingerprint <sha256>', "the anchor's fingerprint, from the CA's operator; needed with an address")
    .option('--url <url>', 'where the CA is, if not where its anchor says')
    .option('--replace', 'take the place of another anchor for this country')
    .action(async (from: string, options: AddOptions) => {
      const folder = trustOf(options.home);
      const anchor = await obtain(from, options);
      const pinned = folder.anchorOf(anchor.country);
      if (pinned && pinned.fingerprint !== anchor.fingerprint && !options.replace) {
        throw new SekishoError(
          'input-invalid',
          `Another anchor is pinned to ${anchor.country}. Use --replace if it is to go.`,
        );
      }
      const url = options.url ?? (/^https:/i.test(from) ? from : anchor.url);
      if (url !== undefined) checkUrl(url);
      folder.add({ ...anchor, url });
      await noteAtGateway(options.home);
      say(`Trusting ${anchor.fingerprint} for ${anchor.country}.`);
    });

  trust
    .command('list')
    .description('list the pinned anchors')
    .addOption(homeOption('the party'))
    .addOption(formatOption('table', 'json'))
    .action(({ home, format }: { home: string; format: string }) => {
      const { anchors } = trustOf(home).current();
      sayList(
        format,
        ['country', 'fingerprint', 'expires'],
        anchors.map(({ country, fingerprint, notAfter }) => ({
          country,
          fingerprint,
          expiresAt: formatTime(notAfter),
        })),
      );
    });

  trust
    .command('remove')
    .description("stop trusting a country's CA")
    .argument('<country>', 'the country', country)
    .addOption(homeOption('the party'))
    .action(async (code: string, { home }: { home: string }) => {
      const folder = trustOf(home);
      if (!folder.anchorOf(code)) throw new SekishoError('input-invalid', `No anchor is pinned to ${code}.`);
      folder.remove(code);
      await noteAtGateway(home);
      say(`No longer trusting the CA of ${code}.`);
    });
}

async function noteAtGateway(home: string): Promise<void> {
  if (roleOf(home) === 'gateway') await atGateway(home, noteAnchors);
}

function trustOf(home: string): TrustFolder {
  roleOf(home);
  return new TrustFolder(home);
}

async function obtain(from: string, { country, fingerprint }: AddOptions): Promise<Anchor> {
  const remote = /^https?:/i.test(from);
  if (remote && fingerprint === undefined) {
    throw new SekishoError(
      'input-invalid',
      "An anchor from an address needs --fingerprint. Get it from the CA's operator, not from that address.",
    );
  }
  const pem = remote ? await fetchUnverifiedAnchor(from) : readAnchorFile(from);
  let anchor: Anchor;
  try {
    anchor = readAnchor(pem, country);
  } catch (error) {
    throw new InputError([{ file: from, message: messageOf(error) }]);
  }
  if (fingerprint !== undefined && fingerprint.replaceAll(':', '').toLowerCase() !== anchor.fingerprint) {
    throw new SekishoError(
      'certificate-untrusted',
      `The anchor from ${from} does not have the fingerprint that you gave. It was not added.`,
    );
  }
  return anchor;
}
