import type { Command } from 'commander';
import { approve, type PendingRequest, pendingRequests, reject } from '../../privacy-ca/requests.js';
import { formatTime } from '../../protocol/time.js';
import { addLog, decideAtCa, type Reasoned, reasonOption } from '../ca/log.js';
import { addRevocation } from '../ca/revocation.js';
import { addWitnessing } from '../ca/witnessing.js';
import { atCa } from '../homes.js';
import { formatOption, homeOption } from '../options.js';
import { describeData } from '../output/describe.js';
import { note, say, sayJson } from '../output/print.js';
import { table } from '../output/table.js';

export function register(program: Command): void {
  const ca = program
    .command('ca')
    .description("a privacy CA's operator approves, revokes, and watches over gateways' logs");
  const subcommand = (name: string, description: string): Command =>
    ca.command(name).description(description).addOption(homeOption('the CA'));

  subcommand('fingerprint', "print the anchor's fingerprint, which others need to trust this CA").action(
    ({ home }: { home: string }) => atCa(home, ({ anchor }) => Promise.resolve(say(anchor.fingerprint))),
  );

  subcommand('requests', 'list the requests that await a decision')
    .addOption(formatOption('table', 'json'))
    .action(async ({ home, format }: { home: string; format: string }) => {
      const pending = await atCa(home, pendingRequests);
      if (format === 'json') {
        sayJson(
          pending.map(({ certification: { data, leftOut }, receivedAt, ...rest }) => ({
            ...rest,
            receivedAt: formatTime(receivedAt),
            allowed: data,
            leftOut,
          })),
        );
      } else if (pending.length > 0) say(pending.map(describe).join('\n\n'));
      else note('No request awaits a decision.');
    });

  subcommand('approve', 'certify the part of a request that the certify table allows')
    .argument('<request-id>')
    .option('--replace', 'approve although another key holds a live certificate of this name')
    .addOption(reasonOption())
    .action(async (id: string, { replace, ...options }: Reasoned & { replace?: boolean }) => {
      const { notes } = await decideAtCa(options, (authority) => approve(authority, id, { replace }));
      say(`Approved ${id}.`);
      for (const text of notes) note(text);
    });

  subcommand('reject', 'turn a request down')
    .argument('<request-id>')
    .requiredOption('--reason <text>', 'what the applicant is told')
    .action(async (id: string, { home, reason }: { home: string; reason: string }) => {
      await atCa(home, (authority) => reject(authority, id, reason));
      say(`Rejected ${id}.`);
    });

  addRevocation(subcommand);
  addWitnessing(subcommand);
  addLog(subcommand);
}

function describe({
  id,
  name,
  role,
  type,
  addresses,
  hosts,
  keyFingerprint,
  receivedAt,
  certification,
}: PendingRequest): string {
  const lines = [
    ['request', id],
    ['received', formatTime(receivedAt)],
    [role, name],
    ['type', type ?? ''],
    ['key', keyFingerprint],
    ['calls from', addresses.join(', ')],
    ['serves at', hosts.join(', ')],
    ['would get', describeData(certification.data)],
    ...certification.leftOut.map((text) => ['', text]),
  ];
  return table(lines.filter(([, text]) => text !== ''));
}
