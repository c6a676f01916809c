import type { Command } from 'commander';
import {
  backgroundOf,
  beneathIfAny,
  consoleEditsLost,
  type PolicyHolder,
  type SavedVersion,
} from '../../policies/holder.js';
import { warningsBeforeLoad } from '../../policies/tools/warnings/index.js';
import { InputError } from '../../protocol/input/issues.js';
import { formatTime } from '../../protocol/time.js';
import { reasonOption } from '../ca/log.js';
import { formatOption, homeOption, wholeNumber } from '../options.js';
import { describeConsent } from '../output/describe.js';
import { note, say, sayJson } from '../output/print.js';
import { table } from '../output/table.js';
import { sayUnmatched } from '../output/unmatched.js';
import { withHolder } from './holder.js';
import { noteWarnings } from './subject.js';

interface Options {
  home: string;
  format: string;
  reason?: string;
}

export function addVersions(policy: Command): void {
  const subcommand = (name: string, description: string): Command =>
    policy
      .command(name)
      .description(description)
      .addOption(homeOption('the gateway or CA'))
      .addOption(formatOption('table', 'json'));

  subcommand('load', "make a folder the running policy of a gateway, or a CA's basic policy; whole or not at all")
    .argument('<folder>')
    .option('--allow-empty', 'take a folder without tables, which removes all that are in force')
    .addOption(reasonOption())
    .action((folder: string, { home, format, allowEmpty, reason }: Options & { allowEmpty?: boolean }) =>
      withHolder(
        home,
        async (holder) => {
          const read = await holder.read(folder);
          const options = { ...(await backgroundOf(holder)), before: await holder.own(), at: Date.now() };
          noteWarnings(warningsBeforeLoad([...(await beneathIfAny(holder)), read], options));
          if (
            read.tables.length + read.rules.length + read.xacml.length + read.consent.length + read.certify.length ===
              0 &&
            !allowEmpty
          )
            throw new InputError([
              { file: folder, message: 'No table was found. To remove all that are in force, give --allow-empty.' },
            ]);
          for (const text of await consoleEditsLost(holder)) note(text);
          const loaded = await holder.load(read);
          sayUnmatched(loaded.unmatched, format);
          if (format === 'json') sayJson(loaded);
          else say([inForce(holder, loaded), ...(loaded.consent ?? []).map(describeConsent)].join('\n'));
        },
        reason,
      ),
    );

  subcommand('history', 'list the versions that have been in force, the newest first').action(
    async ({ home, format }: Options) => {
      const history = await withHolder(home, (holder) => holder.history());
      const versions = history.map(({ version, loadedAt, origin }) => ({
        version,
        loadedAt: formatTime(loadedAt),
        origin,
      }));
      if (format === 'json') sayJson(versions);
      else say(table([['version', 'loaded', 'from'], ...versions.map((entry) => Object.values(entry))]));
    },
  );

  subcommand('rollback', "put an earlier version's tables in force again, as a new version; consent is not rolled back")
    .argument('[version]', 'the version to go back to (default: the one before the latest)', wholeNumber)
    .addOption(reasonOption())
    .action((version: number | undefined, { home, format, reason }: Options) =>
      withHolder(
        home,
        async (holder) => {
          const saved = await holder.rollBack(version);
          if (format === 'json') sayJson(saved);
          else say(`${inForce(holder, saved)} It has the tables of version ${saved.restored}.`);
        },
        reason,
      ),
    );
}

function inForce({ role }: PolicyHolder, { version, changed }: SavedVersion): string {
  const state =
    role === 'ca' ? `Basic policy version ${version} is published` : `Local policy version ${version} is in force`;
  return `${state}${changed ? '' : ' already'}.`;
}
