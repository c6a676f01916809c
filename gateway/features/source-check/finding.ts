import { quote } from '../../../protocol/errors.js';

/** An error loses or changes rows. A warning may be meant, or only costs time. */
export interface Finding {
  severity: 'error' | 'warning';
  about: 'source' | 'type' | 'key' | 'index' | 'owners';
  message: string;
}

export const error = (about: Finding['about'], message: string): Finding => ({ severity: 'error', about, message });
export const warning = (about: Finding['about'], message: string): Finding => ({ severity: 'warning', about, message });

/** The first few, in quotes. */
export function examples(texts: Iterable<string>): string {
  const shown: string[] = [];
  for (const text of texts) if (!shown.includes(quote(text)) && shown.push(quote(text)) === 3) break;
  return shown.join(', ');
}

export function counted(number: number, noun: string): string {
  return `${number.toLocaleString('en')} ${noun}${number === 1 ? '' : 's'}`;
}
