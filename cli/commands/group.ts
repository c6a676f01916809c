import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import type { Command } from 'commander';
import { fallsShort, Keyring } from '../../client/groups/keyring.js';
import { openSession } from '../../client/session.js';
import { lockFile } from '../../gateway/features/groups/lock-file.js';
import { grantAttributes, listMembers, removeMember } from '../../privacy-ca/groups/members.js';
import { SekishoError } from '../../protocol/errors.js';
import { openFile, sealFile } from '../../protocol/groups/files.js';
import type { Lock } from '../../protocol/groups/messages.js';
import { fileError } from '../../protocol/input/issues.js';
import { decideAtCa, reasonOption } from '../ca/log.js';
import { country } from '../country-option.js';
import { atCa, atGateway } from '../homes.js';
import { commaList, formatOption, homeOption } from '../options.js';
import { writeText } from '../output/files.js';
import { note, say, sayJson } from '../output/print.js';
import { table } from '../output/table.js';

interface KeyOptions {
  home: string;
  country?: string;
  attributes?: string[];
  revoke?: boolean;
  reason?: string;
}

export function register(program: Command): void {
  const group = program.command('group').description('share with whoever holds the right attributes');
  group
    .command('key')
    .description('grant an application attributes, in place of those that it had; it collects its key when it needs it')
    .argument('<name>', "the application's name")
    .addOption(homeOption("the CA of the gateway's country"))
    .option('--attributes <a,b>', 'its attributes', commaList)
    .option('--country <country>', "the application's country, where two share the name", country)
    .option('--revoke', 'take all of them away, so that it reads nothing new')
    .addOption(reasonOption())
    .action(async (name: string, { home, attributes, revoke, reason, ...who }: KeyOptions) => {
      if (!attributes === !revoke) throw new SekishoError('input-invalid', 'Give --attributes or --revoke.');
      const member = await decideAtCa({ home, reason }, (ca) =>
        attributes ? grantAttributes(ca, { name, ...who }, attributes) : removeMember(ca, { name, ...who }),
      );
      say(
        `${member.name} (${member.country}) ${revoke ? 'no longer holds' : 'holds'} ${member.attributes.join(', ')}.`,
      );
    });
  group
    .command('members')
    .description('list who holds which attributes')
    .addOption(homeOption('the CA'))
    .addOption(formatOption('table', 'json'))
    .action(async ({ home, format }: { home: string; format: string }) => {
      const members = await atCa(home, ({ db }) => listMembers(db));
      if (format === 'json') sayJson(members);
      else
        say(
          table([
            ['name', 'country', 'type', 'attributes'],
            ...members.map((one) => [one.name, one.country, one.type, one.attributes.join(', ')]),
          ]),
        );
    });
  const onFiles = (name: string, whose: string, description: string): Command =>
    group.command(name).description(description).argument('<in>').argument('<out>').addOption(homeOption(whose));
  onFiles('encrypt', 'the gateway', 'encrypt a file once for a group; the CA must be running')
    .requiredOption('--policy <policy>', "such as '(city-hall and traffic) or police', or '2 of (a, b, c)'")
    .option('--data <data-id>', 'what the file holds, so that it goes only where the tables let that go')
    .action((input: string, output: string, { home, policy, data }: { home: string; policy: string; data?: string }) =>
      atGateway(home, async (gateway) => {
        const contents = await chunksOf(input);
        const { lock, key, audiences } = await lockFile(gateway, policy, data);
        await writeText({ output }, sealFile(contents, lock, key, gateway.identity()));
        note(`Members can open it in ${audiences.join(', ')}.`);
      }),
    );
  onFiles('decrypt', 'the application', "open a group's file; exits 3 where the attributes fall short").action(
    async (input: string, output: string, { home }: { home: string }) => {
      const session = openSession(home, Date.now, 5000);
      const unlock = async (lock: Lock, authority: string): Promise<Buffer> =>
        (await new Keyring().unlock(session, lock, authority)) ?? Promise.reject(fallsShort(session, lock));
      await writeText({ output }, openFile(await chunksOf(input), session.trust.current(), unlock));
    },
  );
}

async function chunksOf(file: string): Promise<AsyncIterable<Buffer>> {
  const stats = await stat(file).catch((cause) => Promise.reject(fileError(file, cause)));
  if (stats.isDirectory()) throw fileError(file, { code: 'EISDIR' });
  return (async function* () {
    try {
      yield* createReadStream(file) as AsyncIterable<Buffer>;
    } catch (cause) {
      throw fileError(file, cause);
    }
  })();
}
