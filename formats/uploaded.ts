import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { UPLOAD_BYTES } from '../protocol/console/route.js';
import { SekishoError } from '../protocol/errors.js';
import type { Issue } from '../protocol/input/issues.js';
import { inMiB } from './sheet.js';

/** Gives the reader an uploaded file for as long as it needs one. Of the sender's name for it, only the ending is used. */
export async function withUploaded<T>(
  { name, contents }: { name: string; contents: string },
  read: (file: string) => Promise<T>,
): Promise<T> {
  const bytes = Buffer.from(contents, 'base64');
  if (bytes.length > UPLOAD_BYTES)
    throw new SekishoError('message-too-large', `The file is larger than the limit of ${inMiB(UPLOAD_BYTES)}.`);
  const folder = await mkdtemp(join(tmpdir(), 'sekisho-upload-'));
  try {
    const file = join(folder, /\.xlsx$/i.test(name) ? 'upload.xlsx' : 'upload.csv');
    await writeFile(file, bytes, { mode: 0o600 });
    return await read(file);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

/** An issue without the path of the file, which is ours. */
export function faultOf({ row, line, column, found, message }: Issue): {
  row?: number;
  column?: number;
  found?: string;
  message: string;
} {
  return { row: row ?? line, column, found, message };
}
