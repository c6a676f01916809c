import type { Command } from 'commander';
import { loadLocalPolicy, openGatewayHome } from '../../gateway/home.js';
import { type Citation, type Decision, readPolicy } from '../../policies/index.js';
import { cite } from '../../policies/reasons.js';
import { readPolicyFolder } from '../../policies/tables/folder.js';
import { openAuthority } from '../../privacy-ca/home.js';
import { publish } from '../../privacy-ca/publishing.js';
import { roleOf } from '../../protocol/home/config.js';
import { formatTime } from '../../protocol/time.js';
import { using } from '../homes.js';
import { formatOption, homeOption, isoTime } from '../options.js';
import { count, say, sayJson } from '../output/print.js';
import { withProgress } from '../output/progress.js';
import { table } from '../output/table.js';

interface ExplainOptions {
  type: string;
  country: string;
  data: string;
  at?: number;
  format: string;
}

export function register(program: Command): void {
  const policy = program.command('policy').description('read policy tables, and put them in force');

  policy
    .command('explain')
    .description('say what the tables decide, and which rows decide it; works offline')
    .argument('<folder...>', 'the national policy folder, then the local one')
    .requiredOption('--type <type>', "the application's type")
    .requiredOption('--country <country>', "the application's country")
    .requiredOption('--data <data-id>', 'the data ID')
    .option('--at <time>', 'when access begins (default: now)', isoTime)
    .addOption(formatOption('table', 'json'))
    .action(async (folders: string[], { type, country, data, at = Date.now(), format }: ExplainOptions) => {
      const decision = (await readPolicy(folders)).decide({ type, country, dataId: data }, at);
      const time = (value: number | null): string | null => (value === null ? null : formatTime(value));
      if (format === 'json')
        sayJson({ ...decision, expiresAt: time(decision.expiresAt), cacheUntil: time(decision.cacheUntil) });
      else say(explain(decision));
    });

  policy
    .command('load')
    .description("make a folder the running policy of a gateway, or a CA's basic policy; whole or not at all")
    .argument('<folder>')
    .addOption(homeOption('the gateway or CA'))
    .action(async (folder: string, { home }: { home: string }) => {
      say(await (roleOf(home) === 'ca' ? loadAtCa(folder, home) : loadAtGateway(folder, home)));
    });
}

function explain({ expiresAt, privacy, cacheUntil, decidedBy }: Decision): string {
  const because = (citation: Citation | null): string =>
    citation ? `${citation.says}, by ${cite(citation)} in ${citation.folder}` : 'no row speaks';
  return table([
    ['access', expiresAt === null ? 'denied' : `until ${formatTime(expiresAt)}`, because(decidedBy.expiry)],
    ['class', privacy ? 'privacy' : 'non-privacy', because(decidedBy.privacy)],
    [
      'cache',
      cacheUntil === null ? 'never' : `until ${formatTime(cacheUntil)}`,
      expiresAt === null ? 'there is no access' : because(decidedBy.cache),
    ],
  ]);
}

function loadAtCa(folder: string, home: string): Promise<string> {
  return using(openAuthority(home, Date.now), async (authority) => {
    const { version, changed } = await publish(
      authority,
      await readPolicyFolder(folder, { dataIds: authority.config.dataIds, holder: 'ca' }),
    );
    return `Basic policy version ${version} is published${changed ? '' : ' already'}.`;
  });
}

function loadAtGateway(folder: string, home: string): Promise<string> {
  return using(openGatewayHome(home, Date.now), async (gateway) => {
    const dataIds = Object.keys(gateway.config.model);
    const read = await withProgress(({ reading }) =>
      readPolicyFolder(folder, { dataIds, holder: 'gateway', onProgress: reading }),
    );
    const { version, changed, consentChanges } = await loadLocalPolicy(gateway, read);
    return `Local policy version ${version} is in force${changed ? '' : ' already'}; ${count(consentChanges, 'consent cell')} changed.`;
  });
}
