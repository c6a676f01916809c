import { existsSync } from 'node:fs';
import type { Command } from 'commander';
import { collect, sendRequest } from '../../client/enrolment.js';
import { toPkcs12 } from '../../client/pkcs12.js';
import { recordAction } from '../../gateway/audit/log.js';
import { catchUpWithCas } from '../../home/ca-peer.js';
import { roleOf } from '../../home/config.js';
import { writePrivateFile } from '../../home/files.js';
import { readIdentity } from '../../home/identity.js';
import { renewCertificate } from '../../home/renewal.js';
import { TrustFolder } from '../../home/trust-folder.js';
import { checkKeyPlace } from '../../keys/private-key.js';
import { SekishoError } from '../../protocol/errors.js';
import { fileError } from '../../protocol/input/issues.js';
import { readTextFile } from '../../protocol/input/small-text.js';
import { formatTime } from '../../protocol/time.js';
import { EXIT_CODES } from '../exit-codes.js';
import { applicantOf, atGateway } from '../homes.js';
import { formatOption, homeOption, tokenOption } from '../options.js';
import { describeData } from '../output/describe.js';
import { note, say, sayJson } from '../output/print.js';
import { table } from '../output/table.js';

const PASSWORD_VARIABLE = 'SEKISHO_EXPORT_PASSWORD';

export function register(program: Command): void {
  const cert = program.command('cert').description("get, show and export a party's certificate");
  const subcommand = (name: string, description: string): Command =>
    cert.command(name).description(description).addOption(homeOption('the application, gateway or platform'));

  subcommand('request', "ask the country's CA for a certificate; prints the request's id")
    .option('--new-key', 'for a new key')
    .action(async ({ home, newKey }: { home: string; newKey?: boolean }) => {
      const { id, keyFingerprint } = await sendRequest(applicantOf(home), Date.now, newKey);
      say(id);
      note(
        `Tell the CA's operator this id and your key's fingerprint, ${keyFingerprint}.\nOnce they approve: "sekisho cert collect".`,
      );
    });

  subcommand('collect', 'fetch the certificate once it is approved; exits 4 while it is pending').action(
    async ({ home }: { home: string }) => {
      const { id, status, notes } = await collect(applicantOf(home), Date.now);
      if (status === 'rejected')
        throw new SekishoError('certification-refused', `The CA rejected the request: ${notes.join(' ')}`);
      for (const text of notes) note(text);
      if (status === 'approved') return show(home, 'table');
      note(`Request ${id} still awaits the CA's operator.`);
      process.exitCode = EXIT_CODES.unreachable;
    },
  );

  subcommand('renew', 'trade the certificate for a later one now; parties also do this by themselves')
    .option('--new-key', "change the party's key; the old one stays good for a day")
    .addOption(tokenOption("change an application's key for one that is made on a token"))
    .action(async ({ home, key, newKey }: { home: string; key?: string; newKey?: boolean }) => {
      const { ca, country, terms } = applicantOf(home);
      if (key !== undefined) checkKeyPlace(terms.role, key);
      await catchUpWithCas(new TrustFolder(home), [country]);
      const { certificate, notes } = await renewCertificate(home, ca, Date.now, { newKey, onToken: key });
      const details = { certificate: certificate.fingerprint, newKey: newKey ?? false };
      if (terms.role === 'gateway')
        await atGateway(home, (gateway) => recordAction(gateway, gateway.db, 'renew-certificate', details));
      for (const text of notes) note(text);
      show(home, 'table');
    });

  subcommand('show', 'say what the certificate allows')
    .addOption(formatOption('table', 'json'))
    .action(({ home, format }: { home: string; format: string }) => show(home, format));

  subcommand('export', 'write the key and the certificate as PKCS#12, for use from other languages')
    .argument('<file>', 'the .p12 file to make')
    .option('--password-file <file>', `a file whose first line is the password (default: $${PASSWORD_VARIABLE})`)
    .action((file: string, { home, passwordFile }: { home: string; passwordFile?: string }) => {
      roleOf(home);
      const password =
        passwordFile === undefined
          ? process.env[PASSWORD_VARIABLE]
          : readTextFile(passwordFile)
              .replace(/^\uFEFF/, '')
              .split(/\r?\n/, 1)[0];
      if (!password)
        throw new SekishoError('input-invalid', `Give a password, with --password-file or in ${PASSWORD_VARIABLE}.`);
      if (existsSync(file)) throw fileError(file, { code: 'EEXIST' });
      const identity = readIdentity(home);
      writePrivateFile(
        file,
        toPkcs12(identity, new TrustFolder(home).anchorOf(identity.certificate.country), password),
      );
      say(`Wrote ${file}.`);
    });
}

function show(home: string, format: string): void {
  roleOf(home);
  const { name, profile, fingerprint, notAfter } = readIdentity(home).certificate;
  const facts = { name, ...profile, expiresAt: formatTime(notAfter), fingerprint };
  if (format === 'json') return sayJson(facts);
  const lines = Object.entries({ ...facts, addresses: profile.addresses.join(', '), data: describeData(profile.data) });
  say(table(lines.filter(([, text]) => text !== '')));
}
