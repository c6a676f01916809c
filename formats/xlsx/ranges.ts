/** Rows count from 1, and columns from 0. */
export interface Range {
  top: number;
  bottom: number;
  left: number;
  right: number;
}

/** The index of the column in a reference such as AB12. */
export function columnOf(reference: string): number {
  let column = 0;
  // The last five bits of a letter are its place in the alphabet, in either case.
  for (let at = 0; reference.charCodeAt(at) >= 65; at++) column = column * 26 + (reference.charCodeAt(at) & 31);
  return column - 1;
}

export function referenceTo(row: number, column: number): string {
  const letters = (index: number): string =>
    index < 0 ? '' : letters(Math.floor(index / 26) - 1) + String.fromCharCode(65 + (index % 26));
  return `${letters(column)}${row}`;
}

/** From A1:C4, or A1. */
export function parseRange(text: string): Range {
  const [, from, top, to = from, bottom = top] =
    /^([A-Z]+)(\d+)(?::([A-Z]+)(\d+))?$/i.exec(text.replaceAll('$', '')) ?? [];
  if (from === undefined || to === undefined) throw new Error('a range of cells in it is none');
  return { top: Number(top), bottom: Number(bottom), left: columnOf(from), right: columnOf(to) };
}

export function covers({ top, bottom, left, right }: Range, row: number, column: number): boolean {
  return row >= top && row <= bottom && column >= left && column <= right;
}
