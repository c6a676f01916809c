import { CellError } from '../../formats/cells/cell-error.js';
import { ANYWHERE, parseDestination } from '../../formats/cells/countries.js';
import { parsePeriod, type Period, ZERO } from '../../formats/cells/periods.js';
import { withFewAccents } from '../../formats/cells/text.js';
import { quote } from '../../protocol/errors.js';

/** An expiry cell: a period by country, group or `*`. */
export type Periods = ReadonlyMap<string, Period>;

export function parseExpiry(text: string): Periods {
  const parts = withFewAccents(text)
    .normalize('NFKC')
    .split(/[/;,、|\r\n]/)
    .map((part) => part.trim())
    .filter((part) => part !== '');
  if (parts.length === 0) throw new CellError('Write a period for each country, such as UK 1h/JP 2h.');
  const periods = new Map<string, Period>();
  for (const part of parts) {
    const start = part.search(/[-+.]?\d/);
    if (start < 0) throw new CellError(`${quote(part)} has no period. Write one for each country: UK 1h/JP 2h.`);
    const place = part
      .slice(0, start)
      .trim()
      .replace(/[:=\p{Pd}]$/u, '')
      .trim();
    // Otherwise "JP 0,5h" would open the data to every other country for five hours.
    if (place === '' && parts.length > 1) {
      throw new CellError(`${quote(part)} names no country. Write * before it for all others, and use whole numbers.`);
    }
    const destination = place === '' ? ANYWHERE : parseDestination(place);
    if (/\d[^\d ]* [^\d]+\d/.test(part))
      throw new CellError('Put / or ; between countries, and give each one period: UK 1h/JP 2h.');
    const period = parsePeriod(part.slice(start));
    if ((periods.get(destination) ?? period).text !== period.text) {
      throw new CellError(`${destination} is given two periods. Keep one.`);
    }
    periods.set(destination, period);
  }
  return periods;
}

export function formatExpiry(periods: Periods): string {
  return [...periods].map(([destination, { text }]) => `${destination} ${text}`).join('/');
}

/** What a cell gives a country, from the names under which it may be meant. One that is not named gets 0. */
export function periodFor(periods: Periods, destinations: readonly string[]): Period {
  return destinations.map((name) => periods.get(name)).find(Boolean) ?? ZERO;
}
