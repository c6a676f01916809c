import { type ErrorKind, SekishoError } from '../protocol/errors.js';

export const EXIT_CODES: Record<ErrorKind, number> = { failed: 1, invalid: 2, refused: 3, unreachable: 4 };

export function exitCodeOf(error: unknown): number {
  return EXIT_CODES[error instanceof SekishoError ? error.kind : 'failed'];
}
