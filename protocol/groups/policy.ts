import { quote, SekishoError } from '../errors.js';
import { fold } from '../names.js';

/** An attribute, or a gate that opens where `least` of its branches do. */
export type GroupPolicy = string | { least: number; of: GroupPolicy[] };

export const POLICY_LIMITS = { characters: 2000, attributes: 32, depth: 8, /** Of one attribute. */ uses: 4 } as const;

const ATTRIBUTE = /^[\p{L}\p{N}][\p{L}\p{M}\p{N}_.:=-]{0,63}$/u;

/** Attributes that no operator can grant, since none of theirs starts with "@". Each stands once in a policy. */
export const BUILT_IN = {
  epoch: (epoch: number): string => `@epoch:${epoch}`,
  data: (dataId: string): string => `@data:${fold(dataId)}`,
  audience: (country: string, type?: string): string => `@for:${country}${type === undefined ? '' : `/${type}`}`,
};

export function readAttribute(text: string): string {
  const attribute = fold(text);
  if (ATTRIBUTE.test(attribute) && !['and', 'or', 'of', 'not'].includes(attribute)) return attribute;
  throw new SekishoError(
    'input-invalid',
    `${quote(text)} is no attribute. One is up to 64 letters, digits or _ . : = -, and is not "and", "or", "of" or "not".`,
  );
}

/** Reads `(city-hall and traffic) or police`, and `2 of (a, b, c)`. "and" binds more tightly than "or". */
export function parseGroupPolicy(text: string): GroupPolicy {
  const refuse = (reason: string): SekishoError =>
    new SekishoError('input-invalid', `The policy ${quote(text)} ${reason}.`);
  if (text.length > POLICY_LIMITS.characters) throw refuse(`has more than ${POLICY_LIMITS.characters} characters`);
  const words: string[] = fold(text).match(/[(),]|[^ (),]+/g) ?? [];
  const take = (word: string): boolean => words[0] === word && words.shift() === word;
  const lacks = (what: string): SekishoError =>
    refuse(`needs ${what} ${words[0] === undefined ? 'at its end' : `before ${quote(words[0])}`}`);
  const series = (separator: string, item: () => GroupPolicy): GroupPolicy[] => {
    const items = [item()];
    while (take(separator)) items.push(item());
    return items;
  };
  const either = (depth: number): GroupPolicy => anyOf(series('or', () => allOf(series('and', () => term(depth)))));
  const term = (depth: number): GroupPolicy => {
    if (depth > POLICY_LIMITS.depth) throw refuse(`has more than ${POLICY_LIMITS.depth} levels of brackets`);
    const least = words[1] === 'of' && /^\d+$/.test(words[0]!) ? Number(words.splice(0, 2)[0]) : undefined;
    if (!take('(')) {
      if (least !== undefined) throw lacks('"("');
      if (/^(?:[),]|and|or|)$/.test(words[0] ?? '')) throw lacks('an attribute');
      return readAttribute(words.shift()!);
    }
    const branches = least === undefined ? [either(depth + 1)] : series(',', () => either(depth + 1));
    if (!take(')')) throw lacks('")"');
    if (least === 0 || (least ?? 1) > branches.length) throw refuse(`asks for ${least} of ${branches.length}`);
    return gate(least ?? 1, branches);
  };
  const policy = either(0);
  if (words.length > 0) throw lacks('"and" or "or"');
  checkSize(policy);
  return policy;
}

export function checkSize(policy: GroupPolicy): void {
  const named = leavesOf(policy);
  const overused = named.find((one) => named.filter((other) => other === one).length > POLICY_LIMITS.uses);
  if (named.length > POLICY_LIMITS.attributes)
    throw new SekishoError('input-invalid', `A policy names ${POLICY_LIMITS.attributes} attributes at most.`);
  if (overused !== undefined)
    throw new SekishoError(
      'input-invalid',
      `A policy names an attribute ${POLICY_LIMITS.uses} times at most, and this has ${quote(overused)} more often.`,
    );
}

export function allOf(branches: GroupPolicy[]): GroupPolicy {
  return gate(branches.length, branches);
}

export function anyOf(branches: GroupPolicy[]): GroupPolicy {
  return gate(1, branches);
}

export function leavesOf(policy: GroupPolicy): string[] {
  return typeof policy === 'string' ? [policy] : policy.of.flatMap(leavesOf);
}

export function formatGroupPolicy(policy: GroupPolicy, nested = false): string {
  if (typeof policy === 'string') return policy;
  const { least, of } = policy;
  if (least !== 1 && least !== of.length) return `${least} of (${of.map((one) => formatGroupPolicy(one)).join(', ')})`;
  const text = of.map((one) => formatGroupPolicy(one, true)).join(least === 1 ? ' or ' : ' and ');
  return nested ? `(${text})` : text;
}

function gate(least: number, of: GroupPolicy[]): GroupPolicy {
  // A gate without branches would be no lock at all.
  if (of.length === 0) throw new Error('A gate needs a branch.');
  return of.length === 1 ? of[0]! : { least, of };
}
