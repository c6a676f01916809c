import type { TokenRequest } from '../protocol/messages/issue-token.js';
import { PARTY_NAME } from '../protocol/names.js';

/** A holder's name, with its country in front where two share the name. No name has a slash. */
export const VIA = {
  type: 'string',
  pattern: PARTY_NAME.pattern.replace('^', '^(?:[A-Z]{2}/)?'),
  description: "an application's name, alone or after its country's code, as in JP/kenko-lab",
} as const;

export function holderIn(via: string | undefined): TokenRequest['via'] {
  if (via === undefined) return undefined;
  const [, country, application] = /^(?:([A-Z]{2})\/)?(.*)$/s.exec(via)!;
  return { application: application!, country };
}
