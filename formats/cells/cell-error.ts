import { quote, SekishoError } from '../../protocol/errors.js';
import type { Issues, Place } from '../../protocol/input/issues.js';

/** Why one cell cannot be read. Whoever walks the table adds the place and the text. */
export class CellError extends Error {}

/** The cell's value, or undefined once its fault has been noted. */
export function readCell<T>(
  text: string,
  parse: (text: string) => T,
  issues: Issues,
  place: () => Place,
): T | undefined {
  try {
    return parse(text);
  } catch (error) {
    if (!(error instanceof CellError)) throw error;
    issues.add(place(), error.message, text);
    return undefined;
  }
}

export function parses(text: string, parse: (text: string) => unknown): boolean {
  try {
    parse(text);
    return true;
  } catch (error) {
    if (error instanceof CellError) return false;
    throw error;
  }
}

/** Reads a value that was given outside any file, by the same rules as a cell. */
export function readArgument<T>(label: string, text: string, parse: (text: string) => T): T {
  try {
    return parse(text);
  } catch (error) {
    if (!(error instanceof CellError)) throw error;
    throw new SekishoError('input-invalid', `${label} ${quote(text)}: ${error.message}`);
  }
}
