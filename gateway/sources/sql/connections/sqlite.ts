import { type ChildProcess, fork } from 'node:child_process';
import { extname, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { FieldStyle } from '../../../../formats/field-readers.js';
import type { Cell } from '../values/column.js';
import type { Connecting, Connection } from './connection.js';
import type { Reply } from './sqlite-reader.js';

const READER = fileURLToPath(new URL(`sqlite-reader${extname(import.meta.url)}`, import.meta.url));

/** The file is read by a process of its own, since nothing else can end a slow statement of SQLite's. */
export function connectToSqlite({ url, home, timeoutMs }: Connecting, fields: FieldStyle[]): Connection {
  const waiting = new Map<number, { resolve(rows: Cell[][]): void; reject(error: Error): void }>();
  let reader: ChildProcess | undefined;
  let sent = 0;
  const end = (child: ChildProcess | undefined, reason: string): void => {
    if (child !== reader) return;
    reader?.kill('SIGKILL');
    reader = undefined;
    for (const one of waiting.values()) one.reject(new Error(reason));
  };
  const start = (): ChildProcess => {
    const child = fork(READER, [resolve(home, url.slice('sqlite:'.length)), JSON.stringify(fields)], {
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
      serialization: 'advanced',
    });
    return child
      .on('message', ({ id, rows, failure }: Reply) =>
        rows ? waiting.get(id)?.resolve(rows) : waiting.get(id)?.reject(Object.assign(new Error(), failure)),
      )
      .on('error', () => end(child, 'Its reader failed'))
      .on('exit', () => end(child, 'Its reader ended'));
  };
  return {
    rows(text, parameters) {
      const id = ++sent;

      const deadline = setTimeout(() => end(child, `It gave no answer within ${timeoutMs / 1000} s`), timeoutMs);
      const child = (reader ??= start());
      return new Promise<Cell[][]>((resolve, reject) => {
        waiting.set(id, { resolve, reject });
        child.send({ id, text, parameters });
      }).finally(() => {
        clearTimeout(deadline);
        waiting.delete(id);
      });
    },
    isPlain: (error) =>
      !('code' in error) || /^(?:no such|unable to open|file is not|database is locked)/.test(error.message),
    close: () => Promise.resolve(end(reader, 'The gateway is stopping')),
  };
}
