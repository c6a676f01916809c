import { once } from 'node:events';
import { streams } from './streams.js';

/** Other people's text reaches the terminal as text: control characters are spelt out, not obeyed. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, (character) => {
    const escaped = JSON.stringify(character).slice(1, -1);
    return escaped === character ? `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}` : escaped;
  });
}

function printableLines(text: string): string {
  return `${text.split('\n').map(printable).join('\n')}\n`;
}

/** A result, for standard output. */
export function say(text: string): void {
  // A line of progress may still stand on the terminal.
  if (streams().stderr.isTTY) streams().stderr.write('\r\x1b[K');
  streams().stdout.write(printableLines(text));
}

/** Progress or a reason, for standard error. */
export function note(text: string): void {
  streams().stderr.write(`${streams().stderr.isTTY ? '\r\x1b[K' : ''}${printableLines(text)}`);
}

export function sayJson(value: unknown): void {
  streams().stdout.write(`${JSON.stringify(value, null, 2)}\n`);
}

/** Part of a long result. It waits for a slow reader rather than filling memory. */
export async function stream(text: string | Buffer): Promise<void> {
  if (!streams().stdout.write(text)) await once(streams().stdout, 'drain');
}

export function count(number: number, noun: string): string {
  return `${number.toLocaleString('en')} ${noun}${number === 1 ? '' : 's'}`;
}
