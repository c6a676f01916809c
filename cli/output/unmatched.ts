import type { UnmatchedNoes } from '../../policies/tools/consent-diff.js';
import { note, say } from './print.js';
import { streams } from './streams.js';

/**
 * A No that reached nobody must not be overlooked, so it opens the result. Standard error is told too, for a script that watches
 * only that, and gets all of it where the result is JSON.
 */
export function sayUnmatched(unmatched: UnmatchedNoes | undefined, format: string): void {
  if (!unmatched) return;
  const text = unmatched.warnings.map((warning) => `WARNING: ${warning}`).join('\n');
  if (format === 'json') return note(text);
  say(text);
  if (!streams().stdout.isTTY) note('warning: A No may have missed its owner. See the first lines of the output.');
}
