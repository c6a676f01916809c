import { JAPANESE } from './japanese.js';

export type Language = 'en' | 'ja';
export type Phrase = keyof typeof JAPANESE;

let current: Language = (localStorage.getItem('language') ?? navigator.language).startsWith('ja') ? 'ja' : 'en';

export function language(): Language {
  return current;
}

export function setLanguage(chosen: Language): void {
  current = chosen;
  localStorage.setItem('language', chosen);
}

/** A phrase in the reader's language, with `{0}`, `{1}` filled in. One without a translation does not compile. */
export function t(phrase: Phrase, ...values: (string | number)[]): string {
  return (current === 'ja' ? JAPANESE[phrase] : phrase).replace(
    /\{(\d)\}/g,
    (_, index: number) => values[index]?.toLocaleString(current) ?? '',
  );
}
