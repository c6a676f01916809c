export function entries(number: number): string {
  return `${number.toLocaleString('en')} ${number === 1 ? 'entry' : 'entries'}`;
}
