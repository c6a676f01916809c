import { existsSync } from 'node:fs';
import type { Command } from 'commander';
import { roleOf } from '../../home/config.js';
import { writePrivateFile } from '../../home/files.js';
import { TrustFolder } from '../../home/trust-folder.js';
import { isBbsProof } from '../../pairings/bbs.js';
import { issueCredential } from '../../privacy-ca/credentials.js';
import { presentationHeaderOf, proofSchema } from '../../protocol/credentials/messages.js';
import { verifyProof } from '../../protocol/credentials/verify.js';
import { SekishoError } from '../../protocol/errors.js';
import { fileError } from '../../protocol/input/issues.js';
import { readSmallText } from '../../protocol/input/small-text.js';
import { atCa } from '../homes.js';
import { homeOption, namedValues } from '../options.js';
import { note, say, sayJson } from '../output/print.js';

export function register(program: Command): void {
  const credential = program
    .command('credential')
    .description("issue people's anonymous credentials, and verify their proofs");
  credential
    .command('issue')
    .description(
      "write a person's credential over attributes that you have checked; it lasts to the end of next quarter",
    )
    .argument('<file>')
    .addOption(homeOption('the CA'))
    .requiredOption('--attribute <name=value...>', 'repeatable', namedValues)
    .action(async (file: string, { home, attribute }: { home: string; attribute: Record<string, string> }) => {
      if (existsSync(file)) throw fileError(file, { code: 'EEXIST' });
      const wallet = await atCa(home, (authority) => issueCredential(authority, attribute));
      writePrivateFile(file, `${JSON.stringify(wallet, null, 2)}\n`);
      say(
        `Wrote ${file}, which is good until ${wallet.until}. Hand it over, and keep no copy: whoever has it can use it.`,
      );
    });
  credential
    .command('verify')
    .description('print the attributes that a proof reveals, as JSON; exits 3 unless it holds')
    .argument('<proof-file>')
    .addOption(homeOption('the gateway, or any party that trusts the issuer'))
    .requiredOption('--challenge <text>', 'the one that you gave the holder; never give one twice')
    .action(async (file: string, { home, challenge }: { home: string; challenge: string }) => {
      if (roleOf(home) === 'ca') throw new SekishoError('input-invalid', "Give the verifier's home, not a CA's.");
      presentationHeaderOf(challenge);
      const [text, trust] = [readSmallText(file), new TrustFolder(home).current()];
      try {
        const proof = proofSchema.parse(Buffer.from(text));
        const { country } = await verifyProof(proof, challenge, trust, Date.now(), isBbsProof);
        note(`The CA of ${country} vouches for these.`);
        sayJson(proof.attributes);
      } catch (error) {
        throw error instanceof SekishoError && error.kind === 'invalid'
          ? new SekishoError('signature-invalid', error.message)
          : error;
      }
    });
}
