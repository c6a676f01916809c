import { type Command, Option } from 'commander';
import { readArgument } from '../../formats/cells/cell-error.js';
import { parsePeriod } from '../../formats/cells/periods.js';
import { resumeRenewals } from '../../privacy-ca/restores.js';
import { listCertificates, revoke } from '../../privacy-ca/revocation.js';
import { rotateAuthority } from '../../privacy-ca/rotation.js';
import { revocationLists } from '../../privacy-ca/standing.js';
import { REVOCATION_REASONS, revocationListPem, type RevocationReason } from '../../protocol/certificates/crl.js';
import { formatTime } from '../../protocol/time.js';
import { atCa } from '../homes.js';
import { formatOption, tokenOption } from '../options.js';
import { writeText } from '../output/files.js';
import { say, sayJson } from '../output/print.js';
import { table } from '../output/table.js';
import { decideAtCa, type Reasoned, reasonOption } from './log.js';

export function addRevocation(subcommand: (name: string, description: string) => Command): void {
  subcommand('certificates', "list each party's last certificate")
    .addOption(formatOption('table', 'json'))
    .action(async ({ home, format }: { home: string; format: string }) => {
      const listed = await atCa(home, listCertificates);
      if (format === 'json') sayJson(listed);
      else say(table([['name', 'role', 'serial', 'expires', 'revoked'], ...listed.map((one) => Object.values(one))]));
    });

  subcommand('revoke', "revoke all of a party's certificates, for good; gateways and the platform follow within 5 s")
    .argument('<name>')
    .addOption(
      new Option('--role <role>', "the party's role")
        .choices(['application', 'gateway', 'platform', 'device'])
        .default('application'),
    )
    .addOption(
      new Option('--reason <reason>', 'as the list gives it')
        .choices(Object.keys(REVOCATION_REASONS))
        .default('privilegeWithdrawn'),
    )
    .option('--note <text>', "why, in your own words, for the CA's log")
    .action(
      async (
        name: string,
        { home, role, reason, note }: { home: string; role: string; reason: RevocationReason; note?: string },
      ) => {
        const serials = await atCa(home, (authority) => revoke(authority, name, role, reason, note));
        say(serials.length === 0 ? `${name} is revoked already.` : `Revoked ${name}: serial ${serials.join(', ')}.`);
      },
    );

  subcommand('crl', 'print the revocation list in PEM; two during the overlap after a change of key').action(
    async ({ home }: { home: string }) => {
      await writeText({}, [...(await atCa(home, revocationLists)).values()].map(revocationListPem));
    },
  );

  subcommand('resume', 'after a restore: renew certificates again, once what was revoked since has been revoked again')
    .addOption(reasonOption())
    .action(async (options: Reasoned) => {
      await decideAtCa(options, resumeRenewals);
      say('Certificates are renewed again.');
    });

  subcommand('rotate', 'give the CA a new key; parties take it up, and renew their certificates, by themselves')
    .option('--overlap <period>', 'how long the old key stays good; 0 if it was stolen', '90days')
    .addOption(tokenOption('make the new key on a token'))
    .addOption(reasonOption())
    .action(async ({ overlap, key, ...options }: Reasoned & { overlap: string; key?: string }) => {
      const period = readArgument('The overlap', overlap, parsePeriod);
      const { anchor, until } = await decideAtCa(options, (authority) => rotateAuthority(authority, period, key));
      say(
        `The new anchor's fingerprint is ${anchor.fingerprint}.\nCertificates under the old one end by ${formatTime(until)}.`,
      );
    });
}
