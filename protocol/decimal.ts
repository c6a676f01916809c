// A decimal is stored as text whose order by code point is the order of the numbers, so that it is compared and indexed like any
// other text. The text holds a sign, an exponent, the significant digits, an end mark, and the number of places as it was written.

/** PostgreSQL's `numeric` has at most this many digits before its point. */
const MOST_DIGITS = 131_072;
const BIAS = 5_000_000;
const WRITTEN = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,6}))?$/i;
const STORED = /^([123])(\d{7})(\d*)[!:](\d*)$/;

/** The stored form of a number such as `-12.50` or `1e-3`. */
export function parseDecimal(text: string): string | undefined {
  const [, sign, whole, fraction = '', power = '0'] = WRITTEN.exec(text) ?? [];
  if (whole === undefined) return undefined;
  const places = Math.max(0, fraction.length - Number(power));
  const all = whole + fraction;
  const first = all.search(/[1-9]/);
  const exponent = first < 0 ? 0 : whole.length - first + Number(power);
  if (places > MOST_DIGITS || exponent > MOST_DIGITS) return undefined;
  if (first < 0) return `2${BIAS}!${places}`;
  let end = all.length;
  while (all[end - 1] === '0') end--;
  const magnitude = `${BIAS + exponent}${all.slice(first, end)}`;
  return sign === '-' ? `1${complement(magnitude)}:${places}` : `3${magnitude}!${places}`;
}

/** Plain digits, with as many places as were written. */
export function formatDecimal(stored: string): string {
  const [, sign, biased = '', significant = '', places] = STORED.exec(stored)!;
  const digits = sign === '1' ? complement(significant) : significant;
  const exponent = Number(sign === '1' ? complement(biased) : biased) - BIAS;
  const whole = exponent > 0 ? digits.slice(0, exponent).padEnd(exponent, '0') : '0';
  const fraction = (exponent < 0 ? '0'.repeat(-exponent) + digits : digits.slice(exponent)).padEnd(Number(places), '0');
  return `${sign === '1' ? '-' : ''}${whole}${fraction && `.${fraction}`}`;
}

/** 1.5 and 1.50 are equal. All stored forms of one number, and no others, lie from the first of these to the second. */
export function decimalRange(stored: string): [lowest: string, highest: string] {
  const lowest = stored.slice(0, stored.search(/[!:]/) + 1);
  return [lowest, `${lowest}~`];
}

/** The same number as text, without zeros at the end of its fraction. */
export function shortestDecimal(text: string): string {
  return formatDecimal(decimalRange(parseDecimal(text)!)[0]);
}

/** The greatest multiple of a step that is not above a decimal, with the step's places. */
export function floorDecimal(stored: string, step: number): string {
  const [value, size] = [scaled(stored), scaled(parseDecimal(String(step))!)];
  const [dividend, divisor] = [value.units * 10n ** BigInt(size.places), size.units * 10n ** BigInt(value.places)];
  const steps = dividend / divisor - (dividend % divisor < 0n ? 1n : 0n);
  return parseDecimal(`${steps * size.units}e-${size.places}`)!;
}

function scaled(stored: string): { units: bigint; places: number } {
  const [whole, fraction = ''] = formatDecimal(stored).split('.');
  return { units: BigInt(whole + fraction), places: fraction.length };
}

function complement(digits: string): string {
  return digits.replace(/\d/g, (digit) => String(9 - Number(digit)));
}
