import type { Command } from 'commander';
import { rotateStorageKey } from '../../gateway/app/storage-key.js';
import { atGateway } from '../homes.js';
import { homeOption } from '../options.js';
import { say } from '../output/print.js';

export function register(program: Command): void {
  program
    .command('storage')
    .description("the key under which a gateway's secrets are stored")
    .command('rotate')
    .description('store every secret under a new key; the gateway may keep running')
    .addOption(homeOption('the gateway'))
    .action(async ({ home }: { home: string }) => {
      const dropped = await atGateway(home, rotateStorageKey);
      say(
        `Every secret is now stored under the new key. ${dropped ? 'The old one is deleted.' : 'Take the old one out of SEKISHO_STORAGE_KEY.'}`,
      );
    });
}
