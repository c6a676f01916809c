import Sqlite from 'better-sqlite3';
import { codeOf, messageOf } from '../../../protocol/errors.js';
import type { Scalar } from '../../../protocol/model.js';

// A process of its own, which answers its parent's statements from one SQLite file.

export interface Reply {
  id: number;
  rows?: (Scalar | null)[][];
  failure?: { code?: string; message: string };
}

process.on('message', ({ id, text, parameters }: { id: number; text: string; parameters: unknown[] }) => {
  let db: Sqlite.Database | undefined;
  try {
    // Opened each time, so that a file that has been replaced is not read on as it was.
    db = new Sqlite(process.argv[2], { readonly: true, fileMustExist: true });
    const rows = db.prepare(text).raw().safeIntegers().all(parameters) as (Scalar | bigint | Buffer | null)[][];
    for (const row of rows) if (Buffer.isBuffer(row.at(-1))) row[row.length - 1] = null;
    process.send!({ id, rows: rows.map((row) => row.map(toScalar)) } satisfies Reply);
  } catch (error) {
    process.send!({ id, failure: { code: codeOf(error), message: messageOf(error) } } satisfies Reply);
  } finally {
    db?.close();
  }
});

/** A whole number too large for JavaScript goes as text, which an integer column takes back as that number. */
function toScalar(cell: Scalar | bigint | Buffer | null): Scalar | null {
  if (typeof cell === 'bigint' && Number.isSafeInteger(Number(cell))) return Number(cell);
  return cell === null || typeof cell === 'number' ? cell : cell.toString();
}
