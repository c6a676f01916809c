const MEANS = new Set(['average', 'mittelwert', 'durchschnitt', '平均', '平均值', '평균']);

const SUMS = new Set(
  [
    'total totals grandtotal subtotal sum',
    'summe summen gesamt gesamtsumme insgesamt zusammen zwischensumme endsumme ergebnis gesamtergebnis',
    '計 合計 総計 総合計 小計 累計 集計',
    '계 합계 총계 총합 총합계 소계 누계 요약 전체',
    '合计 总计 小计 共计 累计 汇总 总和 总数 總計 總和',
  ].flatMap((language) => language.split(' ')),
);

/** Whether a cell reads as the label of a row of totals, also as "합 계", "【合計】" or "Summe (n=12):". */
export function isTotalLabel(text: string): boolean {
  const word = wordOf(text);
  return SUMS.has(word) || MEANS.has(word);
}

export function isMeanLabel(text: string): boolean {
  return MEANS.has(wordOf(text));
}

function wordOf(text: string): string {
  if (text.length > 40) return '';
  const word = text.normalize('NFKC').replace(/(?<=\p{L}) ?\(.*\)/u, '');
  return word.replace(/[\s:.*()[\]<>【】]/g, '').toLowerCase();
}
