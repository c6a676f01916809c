import { type Command, Option } from 'commander';
import type { Decision } from '../../policies/decision.js';
import { Policy } from '../../policies/policy.js';
import { because } from '../../policies/reasons.js';
import { attributesNamed } from '../../policies/rules/callers.js';
import { describeDependencies } from '../../policies/tools/matrix.js';
import { type CallerView, viewOfCaller } from '../../policies/tools/view.js';
import { AddressRanges } from '../../protocol/addresses.js';
import { SekishoError } from '../../protocol/errors.js';
import { type Action, ACTIONS } from '../../protocol/messages/rules.js';
import { formatTime } from '../../protocol/time.js';
import { atOption, commaList, formatOption, wholeNumber } from '../options.js';
import { say, sayJson } from '../output/print.js';
import { table } from '../output/table.js';
import { noteWarnings, readSubject, type SubjectOptions, subjectOptions, unknownDataId } from './subject.js';

interface Options extends SubjectOptions {
  type: string;
  country: string;
  data: string;
  action: Action | 'emergency';
  application?: string;
  role?: string[];
  address?: string[];
  location?: string[];
  authentication?: number;
  trustLevel?: number;
  credential?: string[];
  at?: number;
  format: string;
}

export function addExplain(policy: Command): void {
  subjectOptions(policy.command('explain'))
    .description('say what the tables, rules and XACML decide, and which of them decide it')
    .requiredOption('--type <type>', "the application's type")
    .requiredOption('--country <country>', "the application's country")
    .requiredOption('--data <data-id>', 'the data ID')
    .addOption(
      new Option('--action <action>', 'what it wants to do').choices([...ACTIONS, 'emergency']).default('read'),
    )
    .option('--application <name>', "the application's name, for rules")
    .option('--role <a,b>', 'its roles', commaList)
    .option('--address <a,b>', 'the addresses or ranges that it calls from', commaList)
    .option('--location <a,b>', 'the places that it is in', commaList)
    .option(
      '--authentication <level>',
      '1 for an API key, 2 for an OAuth token, 3 for a certificate (default)',
      wholeNumber,
    )
    .option('--trust-level <level>', 'its trust level', wholeNumber)
    .option('--credential <a,b=c>', 'it has only a proof, of these attributes; its type is then "anonymous"', commaList)
    .addOption(atOption())
    .addOption(formatOption('table', 'json'))
    .action(async (given: string[], { type, country, data, at = Date.now(), format, ...options }: Options) => {
      const subject = await readSubject(given, options);
      const { folders } = subject;
      const fault = unknownDataId(data, subject);
      if (fault) throw new SekishoError('input-invalid', fault);
      noteWarnings(folders.flatMap(({ warnings }) => warnings));
      const {
        action,
        application,
        role: roles,
        address: addresses,
        location: locations,
        authentication,
        trustLevel: trust,
      } = options;
      // It throws for what is no address.
      new AddressRanges(addresses ?? []);
      const question = {
        type,
        country,
        dataId: data,
        action,
        application,
        roles,
        addresses,
        locations,
        authentication,
        trust,
        credential: options.credential && attributesNamed(options.credential),
      };
      const view = viewOfCaller(new Policy(folders), subject, question, at);
      const { decision, dependsOn } = view;
      if (format === 'json') sayJson({ ...decisionAsJson(decision), ...(dependsOn.length > 0 && { dependsOn }) });
      else say(explain(view));
    });
}

export function decisionAsJson(decision: Decision): object {
  const time = (value: number | null): string | null => (value === null ? null : formatTime(value));
  return { ...decision, expiresAt: time(decision.expiresAt), cacheUntil: time(decision.cacheUntil) };
}

function explain({ decision, dependsOn }: CallerView): string {
  const { expiresAt, privacy, cacheUntil, decidedBy, rules } = decision;
  return table([
    [
      'access',
      expiresAt === null ? 'denied' : `until ${formatTime(expiresAt)}`,
      rules?.denial ?? because(decidedBy.expiry),
    ],
    ['class', privacy ? 'privacy' : 'non-privacy', because(decidedBy.privacy)],
    [
      'cache',
      cacheUntil === null ? 'never' : `until ${formatTime(cacheUntil)}`,
      expiresAt === null
        ? 'there is no access'
        : rules && cacheUntil === null && decidedBy.cache?.says !== '0' && decidedBy.cache
          ? 'a rule has a quota, a "when" or an emergency, or reads the clock'
          : because(decidedBy.cache),
    ],
    ...(expiresAt === null ? [] : (rules?.decidedBy ?? [])).map((citation) => ['rule', '', because(citation)]),
    ...(dependsOn.length > 0
      ? [['note', '', `XACML may answer a real request otherwise: it ${describeDependencies(dependsOn)}`]]
      : []),
  ]);
}
