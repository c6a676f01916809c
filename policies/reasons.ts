import type { Citation, Decision } from './decision.js';

export function cite({ rule, file, row }: Citation): string {
  return `rule ${JSON.stringify(rule)} (${file}, ${/\.(?:ya?ml|xml|xacml)$/i.test(file) ? 'line' : 'row'} ${row})`;
}

/** Why access lasts as long as it does, or is denied, as the end of a sentence. */
export function expiryReason({ decidedBy: { expiry } }: Decision): string {
  return expiry ? `${cite(expiry)} allows ${expiry.says}` : 'no row of an expiry table speaks of it';
}

export function because(citation: Citation | null): string {
  return citation ? `${citation.says}, by ${cite(citation)} in ${citation.folder}` : 'no row speaks';
}
