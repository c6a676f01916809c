/** Text that is HTML already. Anything else that goes into a template is escaped. */
export class Markup {
  constructor(readonly text: string) {}
}

type Piece = Markup | string | number | false | undefined | readonly Piece[];

export function markup(strings: TemplateStringsArray, ...pieces: Piece[]): Markup {
  const textOf = (piece: Piece): string => {
    if (piece instanceof Markup) return piece.text;
    if (typeof piece === 'object') return piece.map(textOf).join('');
    if (typeof piece === 'number') return String(Math.round(piece * 100) / 100);
    return (piece || '').replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
  };
  return new Markup(strings.reduce((text, part, index) => text + textOf(pieces[index - 1]) + part));
}

/** A figure as a reader wants it. */
export function figure(value: number | null): string {
  return value === null
    ? '–'
    : value.toLocaleString(
        'en',
        Math.abs(value) >= 1000 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 4 },
      );
}
