import type { Command } from 'commander';
import { readOwner } from '../gateway/consent/arguments.js';
import { isoRecordOf } from '../gateway/consent/iso-record.js';
import { signReceipt, verifyReceipt } from '../gateway/consent/receipt.js';
import { recordsOf, summaryOf } from '../gateway/consent/records.js';
import { readSmallText } from '../protocol/input/small-text.js';
import { formatTime } from '../protocol/time.js';
import { anchorsIn, failCheck, trustOption } from './checking.js';
import { atGateway } from './homes.js';
import { formatOption, homeOption } from './options.js';
import { note, say, sayJson } from './output/print.js';
import { table } from './output/table.js';

export function addRecords(consent: Command): void {
  consent
    .command('history')
    .description("list an owner's decisions, the oldest first")
    .addOption(homeOption('the gateway'))
    .requiredOption('--owner <id>', "the owner's id", readOwner)
    .addOption(formatOption('table', 'json', 'receipts', 'iso27560'))
    .action(({ home, owner, format }: { home: string; owner: string; format: string }) =>
      atGateway(home, async (gateway) => {
        const records = await recordsOf(gateway.db, owner);
        if (format !== 'table' && records.some(({ terms }) => !terms.controller || !terms.notice))
          note(
            'warning: some decisions were made without a "controller" or a "notice" in config.yaml, so they name none.',
          );
        if (format === 'json')
          return sayJson(records.map((record) => ({ ...summaryOf(record), receipt: signReceipt(gateway, record) })));
        if (format === 'iso27560') return sayJson(records.map((record) => isoRecordOf(gateway.config, record)));
        if (format === 'receipts') return records.forEach((record) => say(signReceipt(gateway, record)));
        const rows = records
          .map(summaryOf)
          .map((one) => [
            one.at,
            one.type,
            one.dataId,
            one.coarse ? `${one.state}, only coarsely` : one.state,
            one.countries?.join(' ') ?? null,
            one.until,
            one.notice,
            one.language,
            one.method,
          ]);
        say(table([['when', 'type', 'data', 'consent', 'only in', 'until', 'notice', 'language', 'method'], ...rows]));
      }),
    );

  consent
    .command('verify')
    .description('check receipts offline, one a line; exits 1 if one fails')
    .argument('<file>')
    .addOption(trustOption())
    .addOption(formatOption('table', 'json'))
    .action((file: string, { trust, format }: { trust: string; format: string }) => {
      const anchors = anchorsIn(trust);
      const lines = [...readSmallText(file, 16).split('\n').entries()].filter(([, text]) => text.trim() !== '');
      if (lines.length === 0) return failCheck(file, 'It holds no receipt.');
      const sound = lines.flatMap(([index, jws]) => {
        try {
          return [verifyReceipt(jws.trim(), anchors)];
        } catch (error) {
          failCheck(`${file}, line ${index + 1}`, error);
          return [];
        }
      });
      if (format === 'json') return sayJson(sound.map(({ claims }) => claims));
      for (const { claims, signer } of sound) {
        const { state, type, dataId, countries, until, coarse } = claims.sekisho;
        const limits = `${coarse ? ', only coarsely,' : ''}${countries ? ` in ${countries.join(' ')}` : ''}${until ? ` until ${until}` : ''}`;
        say(
          `${signer.label} confirms for ${claims.piiPrincipalId}: consent to ${type} for ${dataId}${limits} was ${state} at ${formatTime(claims.consentTimestamp * 1000)}.`,
        );
      }
    });
}
