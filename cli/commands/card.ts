import { existsSync, rmSync } from 'node:fs';
import type { Command } from 'commander';
import { answerChallenge, type Card } from '../../client/personal/card.js';
import { readOwner } from '../../gateway/consent/arguments.js';
import { addOwnerKey, ownerKeysOf, removeOwnerKey } from '../../gateway/features/personal/owner-keys.js';
import { writePrivateFile } from '../../home/files.js';
import { makeKey } from '../../keys/private-key.js';
import { quote, SekishoError } from '../../protocol/errors.js';
import { fileError } from '../../protocol/input/issues.js';
import { randomId } from '../../protocol/suites.js';
import { atGateway } from '../homes.js';
import { homeOption, tokenOption } from '../options.js';
import { count, note, say } from '../output/print.js';

export function register(program: Command): void {
  const card = program.command('card').description("owners' cards, for a counter");
  const atDesk = (name: string, description: string): Command =>
    card
      .command(name)
      .description(description)
      .addOption(homeOption('the gateway'))
      .requiredOption('--owner <id>', "the owner's id", readOwner);
  atDesk('issue', "make an owner's card, and write its file")
    .argument('<file>')
    .addOption(tokenOption('a pkcs11: URI at which its key is made (default: the key is in the file)'))
    .action((file: string, { home, owner, key: kind = 'p256' }: { home: string; owner: string; key?: string }) =>
      atGateway(home, async (gateway) => {
        if (existsSync(file)) throw fileError(file, { code: 'EEXIST' });
        const { name, country } = gateway.config;
        const [id, { publicKey, stored }] = [randomId(), makeKey(kind)];
        const anchors = gateway.trust
          .current()
          .anchors.filter((anchor) => anchor.country === country)
          .map(({ pem }) => pem)
          .join('');
        writePrivateFile(
          file,
          `${JSON.stringify({ id, gateway: name, country, anchors, key: stored } satisfies Card, null, 2)}\n`,
        );
        await addOwnerKey(gateway, {
          id,
          kind: 'card',
          owner,
          public_key: publicKey.export({ type: 'spki', format: 'der' }).toString('base64url'),
          counter: 0,
        }).catch((error: unknown) => {
          rmSync(file);
          throw error;
        });
        say(`Issued the card ${id}.`);
      }),
    );
  atDesk('revoke', "end all of an owner's cards")
    .option('--passkeys', 'and their passkeys')
    .action(({ home, owner, passkeys }: { home: string; owner: string; passkeys?: boolean }) =>
      atGateway(home, async (gateway) => {
        const ending = (await ownerKeysOf(gateway.db, owner)).filter(({ kind }) => passkeys || kind === 'card');
        if (ending.length === 0)
          throw new SekishoError('input-invalid', `${quote(owner)} has no card${passkeys ? ' or passkey' : ''}.`);
        for (const { id } of ending) await removeOwnerKey(gateway, owner, id);
        say(`Revoked ${count(ending.length, passkeys ? 'key' : 'card')}.`);
      }),
    );
  card
    .command('answer')
    .description("check that a challenge is from the card's gateway, and print the code for the vendor")
    .argument('<file>', "the card's file")
    .argument('<challenge>')
    .action(async (file: string, challenge: string) => {
      const { vendor, code } = await answerChallenge(file, challenge.trim(), Date.now());
      note(`The code is good for ${vendor} alone.`);
      say(code);
    });
}
