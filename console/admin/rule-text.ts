import type { WrittenRule } from '../../protocol/messages/rules.js';

/** A rule as the form holds it: each value as typed, under its path in the rule. */
export type RuleText = Record<string, string>;

const LISTS = [
  'for.application',
  'for.type',
  'for.country',
  'for.role',
  'for.credential',
  'data',
  'allow',
  'hide',
  'pseudonymise',
  'when.time.days',
  'when.network',
  'when.location',
];
/** Typed one to a line, since a value may hold a comma. */
const CONDITIONS = ['where', 'filter'];
const NUMBERS = ['when.authentication', 'when.trust', 'quota.rows', 'quota.requests'];

export function itemsOf(text = '', separator = /[,、]/): string[] {
  return text
    .split(separator)
    .map((item) => item.trim())
    .filter(Boolean);
}

export function toText(value: object, prefix = ''): RuleText {
  const entries = Object.entries(value).flatMap(([name, inner]: [string, unknown]): [string, string][] => {
    if (Array.isArray(inner)) return [[prefix + name, inner.join(CONDITIONS.includes(name) ? '\n' : ', ')]];
    if (name === 'coarsen')
      return [
        [
          name,
          Object.entries(inner as object)
            .map((pair) => pair.join(': '))
            .join(', '),
        ],
      ];
    return typeof inner === 'object'
      ? Object.entries(toText(inner!, `${prefix}${name}.`))
      : [[prefix + name, `${inner as string}`]];
  });
  return Object.fromEntries(entries);
}

/** What is blank is left out. What is malformed goes to the server as it is, which says why. */
export function toRule(text: RuleText, original: object = {}): WrittenRule {
  const untouched = toText(original);
  const rule: Record<string, unknown> = {};
  for (const [path, typed] of Object.entries(text).filter(([, one]) => one.trim() !== '')) {
    const names = path.split('.');
    const holder = names.slice(0, -1).reduce((within, name) => (within[name] ??= {}) as typeof rule, rule);
    // A name may hold a comma, so what has not been edited is not read again.
    holder[names.at(-1)!] =
      typed === untouched[path]
        ? names.reduce<unknown>((within, name) => (within as typeof rule)[name], original)
        : valueOf(path, typed.trim());
  }
  return rule as unknown as WrittenRule;
}

function valueOf(path: string, typed: string): unknown {
  if (CONDITIONS.includes(path)) return itemsOf(typed, /\n/);
  if (path === 'coarsen')
    return Object.fromEntries(
      itemsOf(typed).map((item) => /^([^:\s]*)[:\s]*(.*)$/s.exec(item)!.slice(1) as [string, string]),
    );
  if (NUMBERS.includes(path)) return /^\d+$/.test(typed) ? Number(typed) : typed;
  return LISTS.includes(path) ? itemsOf(typed) : typed;
}
