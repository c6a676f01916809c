import { readArgument } from '../formats/cells/cell-error.js';
import { parseCountry } from '../formats/cells/countries.js';

/** Apart from the other option parsers, so that a query does not load the list of countries. */
export function country(text: string): string {
  return readArgument('The country', text, parseCountry);
}
