import {
  presentationHeaderOf,
  type Proof,
  signedParts,
  type WalletFile,
  type WalletRule,
} from '../../protocol/credentials/messages.js';
import { quote, SekishoError } from '../../protocol/errors.js';
import { suggest } from '../../protocol/input/suggest.js';
import type { ProofOptions, Verifier } from './types.js';

/** The rule for a name goes before that for a country, and that before the one for anyone. */
function chosenFor({ rules }: WalletFile, { name, country }: Verifier): string[] {
  const weight = (rule: WalletRule): number =>
    (rule.verifier === undefined ? 0 : 2) + (rule.country === undefined ? 0 : 1);
  const named = rules.filter(({ verifier = name }) => verifier.toLowerCase() === name.toLowerCase());
  // A broader rule would take its place, and may reveal more.
  if (country === undefined && named.some((one) => one.country !== undefined))
    throw new SekishoError(
      'input-invalid',
      `Give the country of ${quote(name)}, since a rule of this wallet depends on it.`,
    );
  const [rule] = named.filter((one) => (one.country ?? country) === country).sort((a, b) => weight(b) - weight(a));
  if (!rule)
    throw new SekishoError(
      'not-permitted',
      `No rule of this wallet is for ${quote(name)}${country ? ` (${country})` : ''}. Add one with "sekisho wallet allow".`,
    );
  return rule.reveal;
}

export function checkHeld({ attributes }: WalletFile, names: readonly string[]): void {
  const unknown = names.find((name) => !Object.hasOwn(attributes, name));
  if (unknown !== undefined)
    throw new SekishoError(
      'input-invalid',
      `The credential has no attribute ${quote(unknown)}. ${suggest(unknown, Object.keys(attributes))}`,
    );
}

export async function prove(
  wallet: WalletFile,
  { challenge, reveal, verifier }: ProofOptions,
  now: number,
): Promise<Proof> {
  const { issuer, until } = wallet;
  if (!reveal && !verifier) throw new SekishoError('input-invalid', 'Say what to reveal, or who is asking.');
  const names = [...new Set(reveal ?? chosenFor(wallet, verifier!))].sort();
  checkHeld(wallet, names);
  if (!(now < Date.parse(until)))
    throw new SekishoError('certificate-expired', `The credential ended at ${until}. Ask its CA for a new one.`);
  const presentationHeader = presentationHeaderOf(challenge);
  // It is slow to load.
  const { isBbsSignature, proveBbs } = await import('../../pairings/bbs.js');
  const signed = { ...signedParts(wallet), signature: Buffer.from(wallet.signature, 'base64url') };
  if (!(await isBbsSignature(signed)))
    throw new SekishoError('signature-invalid', 'The credential has been changed since its CA signed it.');
  const only = <T>(all: Record<string, T>): Record<string, T> =>
    Object.fromEntries(names.map((name) => [name, all[name]!]));
  const slots = only(wallet.slots);
  const proof = await proveBbs({
    ...signed,
    presentationHeader,
    disclosedMessageIndexes: Object.values(slots).sort((a, b) => a - b),
  });
  return {
    format: 'sekisho-proof/1',
    issuer,
    until,
    attributes: only(wallet.attributes),
    slots,
    proof: Buffer.from(proof).toString('base64url'),
  };
}
