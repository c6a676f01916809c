import type { Command } from 'commander';
import { addCheck } from '../policy/check.js';
import { addDiff } from '../policy/diff.js';
import { addExplain } from '../policy/explain.js';
import { addExport } from '../policy/export.js';
import { addMatrix } from '../policy/matrix.js';
import { addVersions } from '../policy/versions.js';

export function register(program: Command): void {
  const policy = program.command('policy').description('check policy tables, see their effect, and put them in force');
  for (const add of [addCheck, addExplain, addMatrix, addDiff, addExport, addVersions]) add(policy);
}
