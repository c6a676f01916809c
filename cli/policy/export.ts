import type { Command } from 'commander';
import { exportTables } from '../../policies/tools/xacml-export.js';
import { writeText } from '../output/files.js';
import { note } from '../output/print.js';
import { noteWarnings, readSubject, subjectOptions, type SubjectOptions } from './subject.js';

export function addExport(policy: Command): void {
  subjectOptions(policy.command('export'))
    .description('write the expiry and privacy tables in another language')
    .requiredOption('--xacml', 'as an XACML 3.0 policy set')
    .option('--output <file>', 'write to this file instead of standard output')
    .action(async (given: string[], options: SubjectOptions & { output?: string }) => {
      const { folders } = await readSubject(given, options);
      noteWarnings(folders.flatMap(({ warnings }) => warnings));
      if (folders.some(({ rules, xacml }) => rules.length + xacml.length > 0))
        note('warning: rules and XACML files are not exported, so the result may permit more than a gateway does.');
      await writeText(options, [exportTables(folders)]);
    });
}
