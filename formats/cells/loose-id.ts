/** Lower-case letters and digits, with no zero at the start of a number. */
const BARE = /^(?:[a-z]|[1-9]\d*(?!\d))*$/;
const MARKS = /[\s\p{Pd}\p{Pi}\p{Pf}\p{Cf}\u2212\u30fc\u02bc'"`´{}()[\]<>_.,;:=+#]/gu;

/**
 * What is left of an owner's id without all that people and spreadsheets change by mistake: letter case, leading zeros, spaces,
 * dashes, quotes, brackets and the way of writing a whole number. Ids with the same loose form may still be two owners.
 */
export function looseId(id: string): string {
  if (/^\d+$/.test(id)) return id.replace(/^0+(?=\d)/, '');
  if (!id.includes('e') && BARE.test(id)) return id;
  const text = id
    .normalize('NFKC')
    .toLowerCase()
    .replace(/^[\s'"`´\p{Pi}\p{Pf}]+|[\s'"`´\p{Pi}\p{Pf}]+$/gu, '')
    .replace(/^(?:urn:)?uuid:|^0x(?=[\da-f]{32}$)/, '');
  return (wholeNumberIn(text) ?? text.replace(MARKS, '')).replace(/(?<!\d)0+(?=\d)/g, '');
}

/** 42 from 42,0, 42.00 or 4.2e1. Three digits after a mark are taken for thousands. */
function wholeNumberIn(text: string): string | undefined {
  const [, whole, fraction = '', exponent] = /^\+?(\d+)(?:[.,](\d*))?(?:e\+?(\d{1,2}))?$/.exec(text) ?? [];
  if (whole === undefined || (fraction.length === 3 && whole.length <= 3 && exponent === undefined)) return undefined;
  const places = Number(exponent ?? 0);
  return /^0*$/.test(fraction.slice(places)) ? whole + fraction.slice(0, places).padEnd(places, '0') : undefined;
}
