import type { Command } from 'commander';
import type { Decision } from '../../policies/decision.js';
import { Policy } from '../../policies/policy.js';
import { because } from '../../policies/reasons.js';
import { SekishoError } from '../../protocol/errors.js';
import { formatTime } from '../../protocol/time.js';
import { atOption, formatOption } from '../options.js';
import { say, sayJson } from '../output/print.js';
import { table } from '../output/table.js';
import { noteWarnings, readSubject, type SubjectOptions, subjectOptions, unknownDataId } from './subject.js';

interface Options extends SubjectOptions {
  type: string;
  country: string;
  data: string;
  at?: number;
  format: string;
}

export function addExplain(policy: Command): void {
  subjectOptions(policy.command('explain'))
    .description('say what the tables decide, and which rows decide it')
    .requiredOption('--type <type>', "the application's type")
    .requiredOption('--country <country>', "the application's country")
    .requiredOption('--data <data-id>', 'the data ID')
    .addOption(atOption())
    .addOption(formatOption('table', 'json'))
    .action(async (given: string[], { type, country, data, at = Date.now(), format, ...options }: Options) => {
      const subject = await readSubject(given, options);
      const { folders } = subject;
      const fault = unknownDataId(data, subject);
      if (fault) throw new SekishoError('input-invalid', fault);
      noteWarnings(folders.flatMap(({ warnings }) => warnings));
      const decision = new Policy(folders).decide({ type, country, dataId: data }, at);
      if (format === 'json') sayJson(decisionAsJson(decision));
      else say(explain(decision));
    });
}

export function decisionAsJson(decision: Decision): object {
  const time = (value: number | null): string | null => (value === null ? null : formatTime(value));
  return { ...decision, expiresAt: time(decision.expiresAt), cacheUntil: time(decision.cacheUntil) };
}

function explain({ expiresAt, privacy, cacheUntil, decidedBy }: Decision): string {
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
