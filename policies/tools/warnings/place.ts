import { basename, dirname, join } from 'node:path';
import type { Place } from '../../../protocol/input/issues.js';

/** A workbook may stand in place of a folder, and its tables are then cited by its own name. */
export function pathOf(folder: string, file: string): string {
  return join(file.startsWith(`${basename(folder)}[`) ? dirname(folder) : folder, file);
}

export function placeOf({ folder, file, line }: { folder: string; file: string; line: number }): Place {
  return { file: pathOf(folder, file), line };
}

/** The first of some names, and how many more there are. */
export function listOfNames(names: readonly string[], most = 10): string {
  return names.slice(0, most).join(', ') + (names.length > most ? ` and ${names.length - most} more` : '');
}
