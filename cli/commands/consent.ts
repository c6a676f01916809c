import { Argument, type Command } from 'commander';
import { openGatewayHome, setConsent } from '../../gateway/home.js';
import { using } from '../homes.js';
import { homeOption } from '../options.js';
import { note, say } from '../output/print.js';

interface SetOptions {
  home: string;
  owner: string;
  type: string;
  data: string;
}

export function register(program: Command): void {
  const consent = program.command('consent').description("record owners' decisions at a gateway");

  consent
    .command('set')
    .description("record an owner's own decision; it holds at the gateway once this returns")
    .addArgument(new Argument('<answer>').choices(['yes', 'no']))
    .addOption(homeOption('the gateway'))
    .requiredOption('--owner <id>', "the owner's id")
    .requiredOption('--type <type>', 'the application type')
    .requiredOption('--data <data-id>', 'the data ID')
    .action(async (answer: string, { home, data, ...given }: SetOptions) => {
      const word = (yes: boolean): string => (yes ? 'Yes' : 'No');
      const { owner, type, dataId, before } = await using(openGatewayHome(home, Date.now), (gateway) =>
        setConsent(gateway, { ...given, dataId: data }, answer === 'yes'),
      );
      say(
        `${owner} says ${word(answer === 'yes')} to ${type} for ${dataId}${before === undefined ? '' : ` (was ${word(before)})`}.`,
      );
      if (before === undefined)
        note('No earlier decision was on record. If you expected one, check the id and the type.');
    });
}
