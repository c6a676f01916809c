import type { Cell } from '../values/column.js';

/** A read-only session in UTC with one database. It connects when it is first used. */
export interface Connection {
  /** Runs SQL with `?` for its parameters. */
  rows(text: string, parameters: unknown[]): Promise<Cell[][]>;
  /** Whether an error's message names only tables, columns and users. Others may quote a row. */
  isPlain(error: Error): boolean;
  close(): Promise<void>;
}

export interface Connecting {
  url: string;
  password: string | undefined;
  timeoutMs: number;
  /** Where relative paths start. */
  home: string;
}
