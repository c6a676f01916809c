import type { Command } from 'commander';
import { addArchive, addReindex } from '../audit/archive.js';
import { addExport } from '../audit/export.js';
import { addResume, addStatus } from '../audit/status.js';
import { addVerify } from '../audit/verify.js';

export function register(program: Command): void {
  const audit = program.command('audit').description("export, verify and archive a gateway's audit log");
  for (const add of [addExport, addVerify, addStatus, addArchive, addReindex, addResume]) add(audit);
}
