import { join } from 'node:path';
import { readRecords } from '../../formats/records.js';
import { all } from './checks.js';
import { folderWith } from './files.js';

/** A file's rows. Each field is its type, or its settings; it is read from the header of its own name. */
export async function recordsIn(file: string, fields: Record<string, any>, options = {}) {
  const columns = Object.entries(fields).map(([name, field]) => ({
    name,
    column: name,
    ...(name === 'owner' && { ids: 'owner' }),
    ...(typeof field === 'string' ? { type: field } : field),
  }));
  return (await all(readRecords({ file, columns, ...options }))).flat();
}

export function recordsOf(name: string, contents: string | Buffer, fields: Record<string, any>, options = {}) {
  return recordsIn(join(folderWith({ [name]: contents }), name), fields, options);
}
