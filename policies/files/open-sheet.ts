import { stat } from 'node:fs/promises';
import { fileError, InputError } from '../../protocol/input/issues.js';
import { openCsv } from './csv.js';
import type { Sheet, SheetOptions } from './sheet.js';

/** The one way in for policy tables, consent lists, owner lists and data files. */
export async function openSheet(file: string, options: SheetOptions): Promise<Sheet> {
  try {
    const stats = await stat(file);
    if (!stats.isFile()) throw new InputError([{ file, message: 'A file is needed here.' }]);
    if (stats.size > options.maxBytes) {
      throw new InputError([
        { file, message: `The file is larger than the limit of ${options.maxBytes / 2 ** 20} MiB.` },
      ]);
    }
    return await openCsv(file, stats.size, options);
  } catch (cause) {
    throw cause instanceof InputError ? cause : fileError(file, cause);
  }
}
