import type { Command } from 'commander';
import type { Background } from '../../policies/background.js';
import { backgroundOf } from '../../policies/holder.js';
import { Policy } from '../../policies/policy.js';
import { cite } from '../../policies/reasons.js';
import { OTHER_TYPES, typesIn } from '../../policies/survey/axes.js';
import type { PolicyFolder } from '../../policies/tables/folder.js';
import { type ConsentEffect, diffConsent } from '../../policies/tools/consent-diff.js';
import { type Change, changesBetweenFolders } from '../../policies/tools/diff/index.js';
import { describeDependencies, describeType } from '../../policies/tools/matrix.js';
import { warningsBeforeLoad } from '../../policies/tools/warnings/index.js';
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
  background: Background;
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
      const { shared, before, after, background, consent } = await readSides(folders, options);
      const at = options.at ?? Date.now();
      const warnings = warningsBeforeLoad([...shared, after], { ...background, before, at });
      noteWarnings(warnings);
      const changes = changesBetweenFolders(shared, before, after, background, at);
      if (options.format === 'json') {
        sayJson({
          changes: changes.map(({ destination: { label, countries }, ...change }) => ({
            ...change,
            destination: label,
            countries,
          })),
          consent,
          warnings,
        });
      } else {
        const hasTypes =
          changes.some(({ type }) => type !== OTHER_TYPES) ||
          typesIn([before, after].map((own) => new Policy([...shared, own]))).length > 0;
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
    const { folders: read, ...background } = await readSubject([...others, ...folders], { model });
    const [before, after] = read.splice(-2) as [PolicyFolder, PolicyFolder];
    return {
      shared: read,
      before,
      after,
      background,
      consent: diffConsent(before.consent, after.consent, background.dataIds),
    };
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
      background: await backgroundOf(holder),
      consent,
    };
  });
}

function describeChanges(changes: Change[], severalTypes: boolean): string {
  const rows = changes.map((change) => {
    const { effect, type, who, except, destination, dataId, what, before, after, dependsOn } = change;
    const whom =
      who === undefined
        ? describeType(type, severalTypes)
        : type === OTHER_TYPES && !severalTypes
          ? who
          : `${who}, ${describeType(type, severalTypes)}`;
    const others =
      except && `except ${except.slice(0, 5).join('; ')}${except.length > 5 ? ` and ${except.length - 5} more` : ''}`;
    return [
      effect,
      others ? `${whom}, ${others}` : whom,
      destination.label,
      dataId,
      dependsOn ? `${what} (${describeDependencies(dependsOn)})` : what,
      before,
      after,
      causeOf(change),
    ];
  });
  return table([['', 'who', 'country', 'data', 'what', 'before', 'after', 'decided by'], ...rows]);
}

function causeOf({ what, decidedBy, reason }: Change): string {
  if (decidedBy) return cite(decidedBy);
  if (what === 'certificate') return 'the certify table';
  if (what === 'xacml') return 'XACML, for requests that cannot all be tried';
  return ['access', 'class', 'cache'].includes(what) ? 'no row speaks' : (reason ?? 'the rules');
}
