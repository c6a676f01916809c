import type { Command } from 'commander';
import { cite } from '../../policies/reasons.js';
import type { PolicyFolder } from '../../policies/tables/folder.js';
import { type ConsentEffect, diffConsent } from '../../policies/tools/consent-diff.js';
import { type Change, changesBetweenFolders } from '../../policies/tools/diff.js';
import { describeType, OTHER_TYPES } from '../../policies/tools/matrix.js';
import { SekishoError } from '../../protocol/errors.js';
import { atOption, formatOption, repeatable, wholeNumber } from '../options.js';
import { describeConsent } from '../output/describe.js';
import { say, sayJson } from '../output/print.js';
import { table } from '../output/table.js';
import { withHolder } from './holder.js';
import { modelOption, noteWarnings, readSubject, type SubjectOptions } from './subject.js';

interface Options extends SubjectOptions {
  with?: string[];
  toVersion?: number;
  at?: number;
  format: string;
}

interface Sides {
  /** Unchanged, and counted on both sides. */
  shared: PolicyFolder[];
  before: PolicyFolder;
  after: PolicyFolder;
  dataIds: string[] | undefined;
  consent: ConsentEffect[];
}

export function addDiff(policy: Command): void {
  modelOption(policy.command('diff'))
    .description('say who would gain or lose what; nothing is changed')
    .argument('[folder...]', 'the old folder and the new one; with --home, only the new one')
    .option('--home <folder>', "compare with a gateway's or CA's policy in force")
    .option('--to-version <n>', 'with --home and no folder: what a rollback to this version would do', wholeNumber)
    .option('--with <folder>', 'a folder that counts on both sides, such as the national one (repeatable)', repeatable)
    .addOption(atOption())
    .addOption(formatOption('table', 'json'))
    .action(async (folders: string[], options: Options) => {
      const { shared, before, after, dataIds, consent } = await readSides(folders, options);
      noteWarnings(after.warnings);
      const changes = changesBetweenFolders(shared, before, after, dataIds, options.at ?? Date.now());
      if (options.format === 'json') {
        sayJson({
          changes: changes.map(({ destination: { label, countries }, ...change }) => ({
            ...change,
            destination: label,
            countries,
          })),
          consent,
        });
      } else {
        const hasTypes =
          changes.some(({ type }) => type !== OTHER_TYPES) ||
          [...shared, before, after].some(({ tables }) => tables.some(({ type }) => type !== null));
        const parts = [
          changes.length > 0 ? describeChanges(changes, hasTypes) : '',
          consent.map(describeConsent).join('\n'),
        ];
        say(parts.filter(Boolean).join('\n\n') || 'Nobody gains or loses anything.');
      }
    });
}

async function readSides(folders: string[], { home, model, toVersion, with: others = [] }: Options): Promise<Sides> {
  if (home === undefined && toVersion === undefined && folders.length === 2) {
    const { folders: read, dataIds } = await readSubject([...others, ...folders], { model });
    const [before, after] = read.splice(-2) as [PolicyFolder, PolicyFolder];
    return { shared: read, before, after, dataIds, consent: diffConsent(before.consent, after.consent, dataIds) };
  }
  if (home === undefined || model !== undefined || folders.length !== (toVersion === undefined ? 1 : 0)) {
    throw new SekishoError(
      'input-invalid',
      'Give an old and a new folder; or --home with a new folder or --to-version, and no --model.',
    );
  }
  const extra = others.length > 0 ? (await readSubject(others, {})).folders : [];
  return withHolder(home, async (holder) => {
    const after = await (toVersion === undefined ? holder.read(folders[0]!) : holder.own(toVersion));
    const consent = toVersion === undefined ? await holder.previewConsent(after) : [];
    return {
      shared: [...(await holder.beneath()), ...extra],
      before: await holder.own(),
      after,
      dataIds: holder.dataIds,
      consent,
    };
  });
}

function describeChanges(changes: Change[], severalTypes: boolean): string {
  const rows = changes.map(({ effect, type, who, destination, dataId, what, before, after, decidedBy }) => [
    effect,
    who === undefined ? describeType(type, severalTypes) : type === OTHER_TYPES ? who : `${who}, ${type}`,
    destination.label,
    dataId,
    what,
    before,
    after,
    decidedBy
      ? cite(decidedBy)
      : what === 'certificate'
        ? 'the certify table'
        : ['access', 'class', 'cache'].includes(what)
          ? 'no row speaks'
          : what === 'xacml'
            ? 'the file, which is not compared in detail'
            : 'the rules',
  ]);
  return table([['', 'who', 'country', 'data', 'what', 'before', 'after', 'decided by'], ...rows]);
}
