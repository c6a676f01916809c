const TOTAL = /^(?:(?:grand )?totals?|sum|合計|総計)[:：]?$/i;

/** Whether a cell reads as the label of a row of totals. */
export function isTotalLabel(text: string): boolean {
  return TOTAL.test(text);
}
