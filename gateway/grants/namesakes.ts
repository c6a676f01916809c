import { quote, SekishoError } from '../../protocol/errors.js';

/** Each country's CA names its own applications, so a name alone may stand for several. */
export function checkOneCountry(name: string, found: { country: string }[]): void {
  const countries = [...new Set(found.map(({ country }) => country))].sort();
  if (countries.length > 1)
    throw new SekishoError(
      'input-invalid',
      `Applications of ${countries.join(' and ')} are called ${quote(name)}. Choose one with --country.`,
    );
}
