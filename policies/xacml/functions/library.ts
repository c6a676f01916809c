import { Indeterminate, unknownId } from '../status.js';
import { notBuilt } from '../xml/grammar.js';
import { ARITHMETIC } from './arithmetic.js';
import { BY_TYPE } from './by-type.js';
import type { XacmlFunction } from './definition.js';
import { HIGHER_ORDER } from './higher-order.js';
import { LOGIC } from './logic.js';
import { TEXTS } from './texts.js';

export function functionId(short: string): string {
  return `urn:oasis:names:tc:xacml:${short.replace(':', ':function:')}`;
}

const FUNCTIONS = new Map(
  [...BY_TYPE, ...ARITHMETIC, ...LOGIC, ...TEXTS, ...HIGHER_ORDER].map(([short, one]) => [functionId(short), one]),
);

export function findFunction(id: string): XacmlFunction {
  const found = FUNCTIONS.get(id);
  if (found) return found;
  const name = id.split(':').at(-1)!;
  if (name.startsWith('xpath-')) throw new Indeterminate(notBuilt(`The function ${name}`, 'XPath'));
  if (name === 'access-permitted') throw new Indeterminate(notBuilt(`The function ${name}`, 'nested requests'));
  throw unknownId('function', id, FUNCTIONS.keys());
}
