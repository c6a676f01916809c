import { type ChildProcess, fork } from 'node:child_process';
import { extname } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { FieldType, Scalar } from '../../../protocol/model.js';
import type { Connecting } from './connections/connection.js';
import { type Dialect, marks, orMisfit } from './dialect.js';
import type { Reply } from './sqlite-reader.js';

const READER = fileURLToPath(new URL(`sqlite-reader${extname(import.meta.url)}`, import.meta.url));

const SORTED: Partial<Record<FieldType, (column: string) => string>> = {
  string: (column) => `cast(${column} as text) collate binary`,
  boolean: (column) => `(case when ${column} in (1, 'true') then 1 when ${column} in (0, 'false') then 0 end)`,
  date: (column) => `date(${column})`,
  datetime: (column) => `strftime('%Y-%m-%dT%H:%M:%fZ', ${column}, 'auto')`,
  // A column may hold numbers as text, and a cast alone would make 0 of any other text.
  integer: asNumber,
  number: asNumber,
};

/** The file is read by a process of its own, since nothing else can end a slow statement of SQLite's. */
export function connect({ url, timeoutMs }: Connecting): Dialect {
  const waiting = new Map<number, { resolve(rows: (Scalar | null)[][]): void; reject(error: Error): void }>();
  let reader: ChildProcess | undefined;
  let sent = 0;
  const end = (child: ChildProcess | undefined, reason: string): void => {
    if (child !== reader) return;
    reader?.kill('SIGKILL');
    reader = undefined;
    for (const one of waiting.values()) one.reject(new Error(reason));
  };
  const start = (): ChildProcess => {
    const child = fork(READER, [url.slice('sqlite:'.length)], {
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
    // Unlike double quotes, these never pass for a string where the column is missing.
    quote: (name) => `\`${name.replaceAll('`', '``')}\``,
    sorted: (column, type) => SORTED[type]?.(column) ?? column,
    selected: orMisfit,
    parameter: (value, type) => ['?', type === 'datetime' ? new Date(value).toISOString() : value],
    // In a column without a declared type, 7 is not "7".
    among(column, values) {
      const both = [...values, ...values.map(Number).filter(Number.isFinite)];
      return [`${column} in ${marks(both)}`, ...both];
    },
    rows(text, parameters) {
      const id = ++sent;

      const deadline = setTimeout(() => end(child, `It gave no answer within ${timeoutMs / 1000} s`), timeoutMs);
      const child = (reader ??= start());
      return new Promise<(Scalar | null)[][]>((resolve, reject) => {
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

function asNumber(column: string): string {
  return `(case when cast(${column} as real) = ${column} then cast(${column} as real) end)`;
}
