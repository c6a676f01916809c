// Unicode's own normal forms go too far for values: they would turn ① into 1, and change kanji in people's names.

/** Ｊ becomes J, and １ becomes 1. */
export function halfWidth(text: string): string {
  return text.replace(/[！-～]/g, (wide) => String.fromCharCode(wide.charCodeAt(0) - 0xfee0)).replaceAll('\u3000', ' ');
}

/** Joins a letter with its accents, which macOS stores apart. */
export function composed(text: string): string {
  return text.replace(/\P{M}\p{M}+|[\u1100-\u11ff]+/gu, (letter) => letter.normalize('NFC'));
}

/** Normalisation sorts a run of accents in quadratic time. No word, name or time has thirty, so longer runs are cut first. */
export function withFewAccents(text: string): string {
  return text.length <= 30 ? text : text.replace(/([\p{M}\uff9e\uff9f]{30})[\p{M}\uff9e\uff9f]+/gu, '$1');
}
