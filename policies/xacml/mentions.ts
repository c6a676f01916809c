import { ATTRIBUTES } from './attributes.js';
import type { Engine } from './engine.js';
import { clockKindOf } from './request.js';
import type { XmlElement } from './xml/read.js';

/** Something that a gateway tells its XACML policies. */
export type XacmlInput = keyof typeof ATTRIBUTES | 'time';

/** What policies say of one input. */
export interface Mention {
  /** The constants that stand beside it, each with its first place. */
  values: Map<string, { file: string; line: number }>;
  /** Whether it is only ever tested for being one of these, so that all other values are treated alike. */
  listed: boolean;
}

const MEMBERSHIP = ['string-equal', 'string-is-in', 'string-at-least-one-member-of'];
/** For these, asking for the one and only value tests nothing more than whether there is one. */
const SINGLE_VALUED: XacmlInput[] = ['application', 'type', 'country'];

const known = new WeakMap<Engine, Map<XacmlInput, Mention>>();

/** Undefined for an attribute that no gateway supplies, and that is therefore always missing. */
export function inputOf({ category, id }: { category: string; id: string }): XacmlInput | undefined {
  if (clockKindOf(category, id)) return 'time';
  const names = Object.keys(ATTRIBUTES) as (keyof typeof ATTRIBUTES)[];
  return names.find((name) => ATTRIBUTES[name].id === id && ATTRIBUTES[name].category === category);
}

/** The inputs that an engine's policies read, and the values that they name. */
export function mentionsOf(engine: Engine): ReadonlyMap<XacmlInput, Mention> {
  if (known.has(engine)) return known.get(engine)!;
  const mentions = new Map<XacmlInput, Mention>();
  const visit = (element: XmlElement, parent?: XmlElement, grandparent?: XmlElement): void => {
    for (const child of element.children) visit(child, element, parent);
    if (element.name !== 'AttributeDesignator') return;
    const input = inputOf({ category: element.optional('Category') ?? '', id: element.optional('AttributeId') ?? '' });
    if (!input) return;
    const isUnwrapped = functionOf(parent!) === 'string-one-and-only';
    const [test, operand] = isUnwrapped ? [grandparent!, parent!] : [parent!, element];
    const others = test.children.filter((one) => one !== operand && !['Description', 'Function'].includes(one.name));
    const constants = others.flatMap((one) => (functionOf(one) === 'string-bag' ? one.children : one));
    const mention = mentions.get(input) ?? { values: new Map(), listed: true };
    mentions.set(input, mention);
    for (const { name, text, place } of constants)
      if (name === 'AttributeValue' && !mention.values.has(text)) mention.values.set(text, place);
    mention.listed &&=
      MEMBERSHIP.includes(functionOf(functionOf(test) === 'any-of' ? (test.one('Function') ?? test) : test)) &&
      constants.every(({ name }) => name === 'AttributeValue') &&
      (!isUnwrapped || SINGLE_VALUED.includes(input));
  };
  for (const document of engine.documents) visit(document);
  known.set(engine, mentions);
  return mentions;
}

/** The values that any of these engines names for an input. */
export function valuesNamed(engines: readonly { engine: Engine }[], input: XacmlInput): string[] {
  return [...new Set(engines.flatMap(({ engine }) => [...(mentionsOf(engine).get(input)?.values.keys() ?? [])]))];
}

export function isRead(engines: readonly { engine: Engine }[], input: XacmlInput): boolean {
  return engines.some(({ engine }) => mentionsOf(engine).has(input));
}

function functionOf(element: XmlElement): string {
  return (element.optional('MatchId') ?? element.optional('FunctionId') ?? '').split(':').at(-1)!;
}
