import type { Command } from 'commander';
import { consentedTo } from '../../gateway/consent/decisions.js';
import { roleOf } from '../../home/config.js';
import type { Decider } from '../../policies/decision.js';
import { Policy } from '../../policies/policy.js';
import { readExpectations, shortfalls } from '../../policies/tools/expectations.js';
import { viewOfCaller } from '../../policies/tools/view.js';
import { warningsAbout } from '../../policies/tools/warnings/index.js';
import { SekishoError } from '../../protocol/errors.js';
import { InputError, Issues } from '../../protocol/input/issues.js';
import { EXIT_CODES } from '../exit-codes.js';
import { atGateway } from '../homes.js';
import { formatOption } from '../options.js';
import { count, say, sayJson } from '../output/print.js';
import { noteWarnings, readSubject, subjectOptions, type SubjectOptions, unknownDataId } from './subject.js';

export function addCheck(policy: Command): void {
  subjectOptions(policy.command('check'))
    .description('find every error in policy folders (exit 2), and warn of what is probably not meant')
    .addOption(formatOption('table', 'json'))
    .action(async (given: string[], { format, ...options }: SubjectOptions & { format: string }) => {
      const { home } = options;
      if (given.length === 0 && home === undefined)
        throw new SekishoError('input-invalid', 'Give the policy folder to check, or --home for the policy in force.');
      const { folders, ...background } = await readSubject(given, options).catch((error: unknown) => {
        if (format === 'json' && error instanceof InputError) sayJson({ errors: error.issues, warnings: [] });
        throw error;
      });
      const isGateway = home !== undefined && roleOf(home) === 'gateway';
      const hasYes = isGateway ? await atGateway(home, ({ db }) => consentedTo(db, given.length > 0)) : undefined;
      const warnings = warningsAbout(folders, { ...background, hasYes, at: Date.now() });
      if (format === 'json') return sayJson({ errors: [], warnings });
      noteWarnings(warnings);
      const checked = folders.slice(-given.length);
      const tables = checked.reduce(
        (sum, read) => sum + read.tables.length + read.consent.length + Math.sign(read.certify.length),
        0,
      );
      const xacml = checked.flatMap((read) => read.xacml).length;
      const rules = checked.flatMap((read) => read.rules).length;
      say(
        `${count(tables, 'table')}${rules > 0 ? ` and ${count(rules, 'rule')}` : ''}${xacml > 0 ? ` and ${count(xacml, 'XACML file')}` : ''} read: no errors, ${count(warnings.length, 'warning')}.`,
      );
    });

  subjectOptions(
    policy
      .command('test')
      .argument(
        '<file>',
        'a table with the columns Type, Country, Data ID, Access, and optionally others, such as Privacy, Application, Hidden',
      ),
  )
    .description('run a file of expected decisions; exits 1 if any is not met')
    .action(async (file: string, given: string[], options: SubjectOptions) => {
      const issues = new Issues();
      const expectations = await issues.gather(() => readExpectations(file));
      const subject = await issues.gather(() => readSubject(given, options));
      for (const { row, dataId } of expectations ?? []) {
        const fault = subject && unknownDataId(dataId, subject);
        if (fault) issues.add({ file, row }, fault);
      }
      issues.throwIfAny();
      const inForce = new Policy(subject!.folders);
      const tested: Decider = { decide: (question, at) => viewOfCaller(inForce, subject!, question, at).decision };
      const now = Date.now();
      let failed = 0;
      for (const expected of expectations!) {
        const found = shortfalls(tested, expected, now);
        for (const text of found)
          say(`${file}, row ${expected.row}: ${expected.type} in ${expected.country}, ${expected.dataId}: ${text}.`);
        failed += Math.sign(found.length);
      }
      say(`${expectations!.length - failed} of ${count(expectations!.length, 'decision')} as expected.`);
      if (failed > 0) process.exitCode = EXIT_CODES.failed;
    });
}
