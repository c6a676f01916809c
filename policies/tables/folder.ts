import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { fileError, Issues } from '../../protocol/input/issues.js';
import { type RuleTable, TABLE_KINDS } from '../../protocol/messages/basic-policy.js';
import { readCell } from '../cells/cell-error.js';
import { openSheet } from '../files/open-sheet.js';
import { FILE_LIMITS } from '../files/sheet.js';
import { type CertifyRow, parseName, readCertifyTable } from './certify-table.js';
import { type ConsentList, readConsentTable } from './consent-table.js';
import { readRuleTable } from './rule-table.js';

export interface PolicyFolder {
  tables: RuleTable[];
  certify: CertifyRow[];
  consent: ConsentList[];
}

export interface FolderOptions {
  /** The model's data IDs, where it is known. */
  dataIds?: readonly string[];
  /** Whose folder it is, where that is known. */
  holder?: 'ca' | 'gateway';
  onProgress?: (file: string, share: number) => void;
}

const TABLE_NAMES = [...TABLE_KINDS, 'certify', 'consent'] as const;

/** Reads every table of a policy folder, or throws one InputError with all that is wrong in them. */
export async function readPolicyFolder(folder: string, options: FolderOptions = {}): Promise<PolicyFolder> {
  const issues = new Issues();
  const grid = { dataIds: options.dataIds, issues };
  const read: PolicyFolder = { tables: [], certify: [], consent: [] };

  const readFile = async (file: string, name: string, type: string | null): Promise<void> => {
    const path = join(folder, file);
    const refuse = (message: string): void => issues.add({ file: path }, message);
    const kind = TABLE_NAMES.find((table) => name.toLowerCase() === `${table}.csv`);
    if (/^rules\.ya?ml$/i.test(name))
      return refuse('This version cannot enforce row and field rules, so it refuses them.');
    if (kind === undefined) return;
    const sheet = await openSheet(path, {
      maxBytes: kind === 'consent' ? FILE_LIMITS.listBytes : FILE_LIMITS.ruleTableBytes,
    });
    if (kind === 'certify') {
      if (type !== null || options.holder === 'gateway')
        return refuse("A certify table belongs at the top of a CA's folder.");
      read.certify = await readCertifyTable(sheet, file, grid);
    } else if (kind === 'consent') {
      if (type === null || options.holder === 'ca')
        return refuse("A consent table belongs in a gateway's folder, under <application type>/.");
      read.consent.push(
        await readConsentTable(sheet, type, { ...grid, onProgress: (share) => options.onProgress?.(path, share) }),
      );
    } else {
      read.tables.push(await readRuleTable(sheet, { kind, type, file }, grid));
    }
  };

  for (const entry of await list(folder)) {
    if (!entry.isFolder) {
      await issues.gather(() => readFile(entry.name, entry.name, null));
      continue;
    }
    const type = readCell(entry.name, parseName, issues, () => ({ file: join(folder, entry.name) }));
    if (type === undefined) continue;
    for (const { name } of await list(join(folder, entry.name))) {
      await issues.gather(() => readFile(`${entry.name}/${name}`, name, type));
    }
  }
  issues.throwIfAny();
  return read;
}

async function list(folder: string): Promise<{ name: string; isFolder: boolean }[]> {
  try {
    const names = (await readdir(folder)).filter((name) => !name.startsWith('.')).sort();
    return await Promise.all(
      names.map(async (name) => ({ name, isFolder: (await stat(join(folder, name))).isDirectory() })),
    );
  } catch (cause) {
    throw fileError(folder, cause);
  }
}
