import { join } from 'node:path';
import { type Issue, Issues } from '../../protocol/input/issues.js';
import type { RuleTable, XacmlFile } from '../../protocol/messages/basic-policy.js';
import type { Rule } from '../../protocol/messages/rules.js';
import type { Fields } from '../../protocol/model.js';
import { readRulesFile } from '../rules/read.js';
import { isXacmlName, readXacmlText } from '../xacml/files.js';
import { checkXacml } from '../xacml/gate.js';
import { type CertifyRow, readCertifyTable } from './certify-table.js';
import { type ConsentList, readConsentTable } from './consent-table.js';
import { findTables, type FoundRules, type FoundTable } from './folder-files.js';
import { readRuleTable } from './rule-table.js';

export interface PolicyFolder {
  /** Its path. */
  folder: string;
  tables: RuleTable[];
  rules: Rule[];
  xacml: XacmlFile[];
  certify: CertifyRow[];
  consent: ConsentList[];
  /** Files and sheets that were passed over. */
  warnings: Issue[];
}

export interface FolderOptions {
  /** The model's data IDs, where it is known. */
  dataIds?: readonly string[];
  /** The model itself, against which rules' fields are checked. */
  model?: Record<string, Fields>;
  /** Whose folder it is, where that is known. */
  holder?: 'ca' | 'gateway';
  onProgress?: (file: string, share: number) => void;
}

export function emptyFolder(folder: string): PolicyFolder {
  return { folder, tables: [], rules: [], xacml: [], certify: [], consent: [], warnings: [] };
}

/** Reads every table of a policy folder, or throws one InputError with all that is wrong in them. */
export function readPolicyFolder(folder: string, options: FolderOptions = {}): Promise<PolicyFolder> {
  return readTables(folder, (issues, warnings) => findTables(folder, issues, warnings), options);
}

/** The same for tables that are found in some other way. */
export async function readTables(
  folder: string,
  find: (issues: Issues, warnings: Issue[]) => Promise<(FoundTable | FoundRules)[]>,
  { dataIds, model, holder, onProgress }: FolderOptions,
): Promise<PolicyFolder> {
  const issues = new Issues();
  const grid = { dataIds, issues };
  const read = emptyFolder(folder);

  const readTable = async ({ name, type, file, sheet }: FoundTable): Promise<void> => {
    const refuse = (message: string): void => issues.add({ file: sheet.file }, message);
    if (name === 'certify') {
      if (type !== null || holder === 'gateway') return refuse("A certify table belongs at the top of a CA's folder.");
      read.certify = await readCertifyTable(sheet, file, grid);
    } else if (name === 'consent') {
      if (type === null || holder === 'ca') {
        return refuse(
          'A consent table belongs in a gateway\'s folder, under <application type>/ or as a sheet "<application type>.consent".',
        );
      }
      read.consent.push(
        await readConsentTable(sheet, type, { ...grid, onProgress: (share) => onProgress?.(sheet.file, share) }),
      );
    } else {
      read.tables.push(await readRuleTable(sheet, { kind: name, type, file }, grid));
    }
  };
  const readFile = ({ path, file, type }: FoundRules): void => {
    if (isXacmlName(file)) read.xacml.push({ type, file, text: readXacmlText(path) });
    else read.rules.push(...readRulesFile(path, file, type, { ...grid, model, warnings: read.warnings }));
  };
  for (const found of await find(issues, read.warnings))
    await issues.gather(() => ('sheet' in found ? readTable(found) : readFile(found)));
  await issues.gather(() => read.warnings.push(...checkXacml(read.xacml, (file) => join(folder, file))));
  issues.throwIfAny();
  return read;
}

/** The same for several folders, with the faults of all in one error. */
export async function readPolicyFolders(
  folders: readonly string[],
  options: FolderOptions = {},
): Promise<PolicyFolder[]> {
  const issues = new Issues();
  const read: PolicyFolder[] = [];
  for (const folder of folders)
    read.push((await issues.gather(() => readPolicyFolder(folder, options))) ?? emptyFolder(folder));
  issues.throwIfAny();
  return read;
}
