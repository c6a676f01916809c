import { destination, type Logger, pino, stdTimeFunctions } from 'pino';
import { codeOf, messageOf, SekishoError } from '../protocol/errors.js';
import { InputError } from '../protocol/input/issues.js';

export type Log = Logger;

/** JSON lines on standard error. Nothing that holds a row, a condition or a secret is ever handed to it. */
export function createLog(party: string): Log {
  return pino(
    {
      level: process.env['SEKISHO_LOG_LEVEL'] ?? 'info',
      base: { party },
      timestamp: stdTimeFunctions.isoTime,
      formatters: { level: (level) => ({ level }) },
    },
    gathered(),
  );
}

/** One write for all the lines of a turn of the event loop. A log on a full disk does not take the party down with it. */
function gathered(): { write(line: string): void } {
  const stream = destination({ fd: 2, sync: true, maxLength: 2 ** 20 }).on('error', () => undefined);
  let lines = '';
  const flush = (): void => {
    if (lines !== '') stream.write(lines);
    lines = '';
  };
  process.on('exit', flush);
  return {
    write(line) {
      if (lines === '') setImmediate(flush);
      lines += line;
    },
  };
}

/** What may be logged of an error. */
export function loggable(error: unknown): { code?: string; reason: string; stack?: string } {
  if (error instanceof InputError) return { code: error.code, reason: error.redacted };
  if (error instanceof SekishoError) return { code: error.code, reason: error.message };
  return { code: codeOf(error), reason: messageOf(error), stack: error instanceof Error ? error.stack : undefined };
}
