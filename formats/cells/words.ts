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

// "X" is left out: it is a tick in Germany, and No in Korea.
const YES = 'yes y true 1 1.0 はい 有 有り あり ○ 〇 ja j wahr 예 네 유 있음 참 是 是的 真';
const NO = 'no n false 0 0.0 いいえ 無 無し なし × nein falsch 아니오 아니요 무 없음 거짓 否 不 不是 无 没有 假';

export const parseYesNo = wordReader(
  `${YES} 同意 同意する 동의 동의함`,
  `${NO} 不同意 同意しない 拒否 拒绝 拒絕 미동의 비동의 부동의 동의안함 거부`,
  'Write Yes or No, or leave it blank.',
);

export const parseBoolean = wordReader(`${YES} t`, `${NO} f`, 'Write true or false.');

/** True for Privacy. */
export const parsePrivacy = wordReader(
  'privacy プライバシー 個人情報 privat datenschutz personenbezogen 프라이버시 개인정보 隐私 隱私 个人信息',
  'nonprivacy 非プライバシー 非個人情報 nichtprivat keindatenschutz nichtpersonenbezogen 비프라이버시 비개인정보 非隐私 非隱私 非个人信息',
  'Write Privacy or Non-privacy, or leave it blank.',
);

/** Whether one of these words is also a usual name for a row: someone's initials, or what a privacy law is called. */
export function isAlsoName(text: string): boolean {
  return /^(?:JA|Datenschutz|個人情報|개인정보|个人信息|隐私|隱私)$/.test(text);
}
