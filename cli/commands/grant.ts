import type { Command } from 'commander';
import { liveDelegations } from '../../gateway/grants/delegations.js';
import { standingGrants } from '../../gateway/grants/grants.js';
import { revokeDelegation, revokeGrants } from '../../gateway/grants/revoke.js';
import { SekishoError } from '../../protocol/errors.js';
import { formatTime } from '../../protocol/time.js';
import { country } from '../country-option.js';
import { atGateway } from '../homes.js';
import { formatOption, homeOption } from '../options.js';
import { count, note, say, sayJson } from '../output/print.js';
import { table } from '../output/table.js';

export function register(program: Command): void {
  const grant = program.command('grant').description('list and revoke the tokens that a gateway has issued');

  grant
    .command('list')
    .description('list the live grants, the newest first')
    .addOption(homeOption('the gateway'))
    .addOption(formatOption('table', 'json'))
    .action(async ({ home, format }: { home: string; format: string }) => {
      const live = await atGateway(home, ({ db, clock }) => standingGrants(db, clock()));
      const shown = live.map((one) => ({
        ...one,
        issuedAt: formatTime(one.issuedAt),
        expiresAt: formatTime(one.expiresAt),
      }));
      if (format === 'json') return sayJson(shown);
      const rows = shown.map((one) => [
        one.grant,
        `${one.application} (${one.country})`,
        one.dataId,
        one.privacy ? 'privacy' : 'non-privacy',
        one.expiresAt,
      ]);
      say(table([['grant', 'application', 'data', 'class', 'expires'], ...rows]));
    });

  grant
    .command('tree')
    .description('show the live delegations, each under the one that it comes from')
    .addOption(homeOption('the gateway'))
    .addOption(formatOption('table', 'json'))
    .action(async ({ home, format }: { home: string; format: string }) => {
      const live = await atGateway(home, ({ db, clock }) => liveDelegations(db, clock()));
      if (format === 'json')
        return sayJson(
          live.map(({ id, parent, from, to, dataId, terms, expiresAt }) => ({
            id,
            parent,
            from: { name: from.name, country: from.country },
            to: { name: to.name, country: to.country },
            dataId,
            terms,
            expiresAt: formatTime(expiresAt),
          })),
        );
      const below = (parent: string | null, indent: string): string[][] =>
        live
          .filter((one) => one.parent === parent)
          .flatMap(({ id, from, to, dataId, terms: { fields, where }, expiresAt }) => [
            [
              `${indent}${from.name} (${from.country}) → ${to.name} (${to.country})`,
              dataId,
              fields?.join() ?? 'all',
              where?.join(' and ') ?? 'all',
              formatTime(expiresAt),
              id,
            ],
            ...below(id, `${indent}  `),
          ]);
      say(table([['delegated', 'data', 'fields', 'rows', 'expires', 'id'], ...below(null, '')]));
    });

  grant
    .command('revoke')
    .description('end a token, and the queries that are under way with it; it holds at the gateway once this returns')
    .argument('[grant]', 'the id of a grant, or of a delegation')
    .addOption(homeOption('the gateway'))
    .option('--application <name>', 'all grants of this application instead')
    .option('--country <country>', 'needed where applications of several countries have this name', country)
    .action(async (id: string | undefined, options: { home: string; application?: string; country?: string }) => {
      const { home, application } = options;
      if ((id === undefined) === (application === undefined))
        throw new SekishoError('input-invalid', "Give a grant's id or --application.");
      if (id !== undefined && options.country !== undefined)
        throw new SekishoError('input-invalid', 'An id names one grant. --country goes with --application.');
      if (id !== undefined && (await atGateway(home, (gateway) => revokeDelegation(gateway, id))))
        return say('Revoked the delegation, and all below it.');
      const revoked = await atGateway(home, (gateway) =>
        revokeGrants(
          gateway,
          id === undefined ? { application: application!, country: options.country } : { grant: id },
        ),
      );
      say(`Revoked ${count(new Set(revoked.map((one) => one.grant)).size, 'grant')}.`);
      note(
        'The application may ask for a new token. To stop that, tighten the tables, or have its CA revoke its certificate.',
      );
    });
}
