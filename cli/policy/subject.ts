import type { Command } from 'commander';
import { MODEL_SCHEMA } from '../../gateway/sources/settings.js';
import type { Background } from '../../policies/background.js';
import { backgroundOf } from '../../policies/holder.js';
import { type PolicyFolder, readPolicyFolders } from '../../policies/tables/folder.js';
import { quote, SekishoError } from '../../protocol/errors.js';
import { describeIssue, type Issue } from '../../protocol/input/issues.js';
import { extensible, Schema } from '../../protocol/input/schema.js';
import { suggest } from '../../protocol/input/suggest.js';
import { readYamlFile } from '../../protocol/input/yaml-file.js';
import type { Fields } from '../../protocol/model.js';
import { fold } from '../../protocol/names.js';
import { note } from '../output/print.js';
import { withProgress } from '../output/progress.js';
import { withHolder } from './holder.js';

export interface SubjectOptions {
  home?: string;
  model?: string;
}

/** The policy that a command is asked about, the national folder first. */
export interface Subject extends Background {
  folders: PolicyFolder[];
  /** With a home and a folder: the version in force, which that would replace. */
  before?: PolicyFolder;
}

const modelSchema = new Schema<{ model: Record<string, Fields> }>('model', extensible({ model: MODEL_SCHEMA }));

export function modelOption(command: Command): Command {
  return command.option(
    '--model <file>',
    "a federation file or a gateway's config.yaml: a column that is not in its model is an error",
  );
}

export function subjectOptions(command: Command): Command {
  return modelOption(command)
    .argument('[folder...]', 'the national policy folder, then the local one')
    .option(
      '--home <folder>',
      "a gateway's or CA's policy in force; with one folder, as it would be once that is loaded",
    );
}

export async function readSubject(folders: string[], { home, model }: SubjectOptions): Promise<Subject> {
  if (home === undefined ? folders.length === 0 : folders.length > 1 || model !== undefined) {
    throw new SekishoError('input-invalid', 'Give policy folders, or --home with at most one folder and no --model.');
  }
  if (home === undefined) {
    const fields = model === undefined ? undefined : readYamlFile(model, modelSchema).value.model;
    const dataIds = fields && Object.keys(fields);
    return {
      folders: await withProgress(({ reading }) =>
        readPolicyFolders(folders, { dataIds, model: fields, onProgress: reading }),
      ),
      dataIds,
      model: fields,
    };
  }
  return withHolder(home, async (holder) => {
    const own = await (folders[0] === undefined ? holder.own() : holder.read(folders[0]));
    return {
      folders: [...(await holder.beneath()), own],
      before: folders[0] === undefined ? undefined : await holder.own(),
      ...(await backgroundOf(holder)),
    };
  });
}

export function noteWarnings(warnings: Issue[]): void {
  for (const warning of warnings) note(`warning: ${describeIssue(warning)}`);
}

/** Why a question could only be answered "denied": its data ID is not in the model, where that is known. */
export function unknownDataId(dataId: string, { dataIds }: Subject): string | undefined {
  if (!dataIds || dataIds.some((known) => fold(known) === fold(dataId))) return undefined;
  return `${quote(dataId)} is no data ID of the model. ${suggest(dataId, dataIds)}`;
}
