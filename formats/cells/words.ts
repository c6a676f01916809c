import { fold } from '../../protocol/names.js';
import { CellError } from './cell-error.js';
import { withFewAccents } from './text.js';

function wordReader(truthy: string, falsy: string, advice: string): (text: string) => boolean {
  const words = new Map([
    ...truthy.split(' ').map((word) => [word, true] as const),
    ...falsy.split(' ').map((word) => [word, false] as const),
  ]);
  return (text) => {
    const value =
      words.get(text.toLowerCase()) ??
      words.get(fold(withFewAccents(text)).replace(/(?<=\p{L})[\s_\p{Pd}](?=\p{L})/gu, ''));
    if (value === undefined) throw new CellError(advice);
    return value;
  };
}

export const parseYesNo = wordReader('yes y true はい', 'no n false いいえ', 'Write Yes or No, or leave it blank.');

export const parseBoolean = wordReader('true t yes y 1 はい', 'false f no n 0 いいえ', 'Write true or false.');

/** True for Privacy. */
export const parsePrivacy = wordReader(
  'privacy プライバシー',
  'nonprivacy 非プライバシー',
  'Write Privacy or Non-privacy, or leave it blank.',
);
