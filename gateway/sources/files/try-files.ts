import { stat } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ListedIds } from '../../../formats/field-readers.js';
import { completeRecords, readRecords, type RecordFile } from '../../../formats/records.js';
import { fileError, InputError, Issues } from '../../../protocol/input/issues.js';
import { matchingFiles } from './matching.js';
import { LOOK_EVERY_MS } from './watched-file.js';

/** Reads every file that a setting names, keeps nothing, and throws all their faults together. */
export async function tryFiles(spec: RecordFile, onProgress: (file: string, share: number) => void): Promise<void> {
  const issues = new Issues();
  const listed: ListedIds = new Map();
  for (const file of await matchingFiles(spec.file)) {
    const sizeNow = async (): Promise<number> =>
      (await stat(file).catch((cause) => Promise.reject(fileError(file, cause)))).size;
    const read = async (length?: number): Promise<void> => {
      const batches = readRecords({ ...spec, file }, (share) => onProgress(file, share), { length, listed });
      while (!(await batches.next()).done);
    };
    await issues.gather(async () => {
      const size = await sizeNow();
      await read().catch(async (error: unknown) => {
        if (!(error instanceof InputError)) throw error;
        // A file that is growing may end in the middle of a record, which is no fault.
        const length = await completeRecords({ ...spec, file }, size).catch(() => undefined);
        if (length && length < size) await sleep(LOOK_EVERY_MS);
        if (!length || (await sizeNow()) <= size) throw error;
        for (const [id, first] of listed) if (first.file === file) listed.delete(id);
        await read(length);
      });
    });
  }
  issues.throwIfAny();
}
