import { type Alternatives, meets, type Operator } from '../../../protocol/conditions.js';
import { quote } from '../../../protocol/errors.js';
import { LIMITS } from '../../../protocol/limits.js';
import { type Field, parseScalar, type Scalar, type Value } from '../../../protocol/model.js';
import { lookUp } from '../../../protocol/names.js';
import type { Entity } from '../../../protocol/ngsi.js';
import { attributeOf, isTime, scalarOf } from '../../sources/ngsi/entity.js';
import { badRequest } from './errors.js';
import type { Patterns } from './patterns.js';

/** ":" comes last, since times hold it too. */
const OPERATORS = ['==', '!=', '~=', '>=', '<=', '>', '<', ':'];

/** Values of different kinds never meet. */
interface Comparable {
  kind: 'string' | 'number' | 'datetime' | 'boolean' | 'null';
  value: Scalar;
}
type Comparison = Comparable & { operator: Operator };

/** One statement of `q` or `mq`. */
export interface Statement {
  attribute: string;
  holds(entity: Entity): boolean;
  /** The same as conditions on a field, where it can be said so. */
  hintsFor(field: Field): Alternatives[];
}

export function parseStatements(text: string | undefined, patterns: Patterns, ofMetadata = false): Statement[] {
  const written = text === undefined ? [] : split(text, ';');
  if (written.length > LIMITS.conditions) throw badRequest(`A query takes ${LIMITS.conditions} statements at most.`);
  return written.map((one) => parseStatement(one, patterns, ofMetadata));
}

function parseStatement(text: string, patterns: Patterns, ofMetadata: boolean): Statement {
  const malformed = (): Error => badRequest(`${quote(text)} is not a statement of the query language.`);
  const sign = OPERATORS.find((one) => split(text, one).length > 1);
  const [left = '', ...rest] = sign === undefined ? [text.replace(/^!/, '')] : split(text, sign);
  const right = rest.join(sign);
  const [attribute = '', ...path] = split(left, '.').map(unquoted);
  if (
    [attribute, ...path].some((name) => !/^[^\s=<>~"']+$/.test(name)) ||
    (ofMetadata && path.length === 0) ||
    (sign && right === '')
  )
    throw malformed();

  const find = (entity: Entity): { type: string; value: Value } | undefined => {
    const held = attributeOf(entity, attribute);
    const root = ofMetadata ? held && lookUp(held.metadata ?? {}, path[0]!) : held;
    return path.slice(Number(ofMetadata)).reduce((within, key) => {
      const value = within?.value;
      const inner =
        typeof value === 'object' && value !== null && !Array.isArray(value) ? lookUp(value, key) : undefined;
      return inner === undefined ? undefined : { type: '', value: inner };
    }, root);
  };
  const hintless = { attribute, hintsFor: (): Alternatives[] => [] };
  if (sign === undefined)
    return { ...hintless, holds: (entity) => (find(entity) === undefined) === text.startsWith('!') };
  if (sign === '~=') {
    const matches = patterns.parse(unquoted(right));
    return {
      ...hintless,
      holds: (entity) => [find(entity)?.value].some((value) => typeof value === 'string' && matches(value)),
    };
  }

  const alternatives = comparisonsOf(sign, right);
  if (alternatives.length === 0) throw malformed();
  const isMet = (held: Comparable | undefined): boolean =>
    alternatives.some((all) => all.every((one) => one.kind === held?.kind && meets(held.value, one)));
  return {
    attribute,
    holds(entity) {
      const found = find(entity);
      if (!found) return false;
      const values = Array.isArray(found.value) ? found.value.map((value) => ({ type: '', value })) : [found];
      return values.some((one) => isMet(comparableOf(one))) !== (sign === '!=');
    },
    hintsFor({ name, type }) {
      const fits =
        sign !== '!=' &&
        path.length === 0 &&
        alternatives.flat().every(({ kind }) => kind === (type === 'integer' ? 'number' : type));
      return fits
        ? [alternatives.map((all) => all.map(({ operator, value }) => ({ field: name, operator, value })))]
        : [];
    },
  };
}

/** For `!=`, those of the `==` that it denies. None where the value is malformed. */
function comparisonsOf(sign: string, right: string): Comparison[][] {
  const [list, range] = [split(right, ','), split(right, '..')];
  if ([...list, ...range].includes('')) return [];
  if (/^[<>]/.test(sign))
    return list.length + range.length === 2 ? [[{ ...literalOf(right), operator: sign as Operator }]] : [];
  if (range.length === 1) return list.map((text) => [{ ...literalOf(text), operator: '=' }]);
  return list.length === 1 && range.length === 2
    ? [
        [
          { ...literalOf(range[0]!), operator: '>=' },
          { ...literalOf(range[1]!), operator: '<=' },
        ],
      ]
    : [];
}

function literalOf(text: string): Comparable {
  if (text === 'null') return { kind: 'null', value: 0 };
  for (const kind of ['number', 'boolean', 'datetime'] as const) {
    const value = parseScalar(kind === 'datetime' ? text.replace(/(T[\d:.]+)$/, '$1Z') : text, kind);
    if (value !== undefined) return { kind, value };
  }
  return { kind: 'string', value: unquoted(text) };
}

/** Undefined for an object or a list. */
export function comparableOf(held: { type: string; value: Value }): Comparable | undefined {
  const { value } = held;
  const time = isTime(held) ? scalarOf(held, 'datetime') : undefined;
  if (typeof time === 'number') return { kind: 'datetime', value: time };
  if (typeof value === 'object') return value === null ? { kind: 'null', value: 0 } : undefined;
  return typeof value === 'string'
    ? { kind: 'string', value }
    : { kind: typeof value as 'number' | 'boolean', value: Number(value) };
}

/** At each separator that stands outside single quotes. */
function split(text: string, separator: string): string[] {
  const parts = [''];
  let quoted = false;
  for (let at = 0; at < text.length; at++) {
    if (!quoted && text.startsWith(separator, at)) {
      parts.push('');
      at += separator.length - 1;
    } else {
      quoted = quoted !== (text[at] === "'");
      parts[parts.length - 1] += text[at]!;
    }
  }
  if (quoted) throw badRequest(`A quote in ${quote(text)} is not closed.`);
  return parts;
}

function unquoted(text: string): string {
  return /^'(.*)'$/s.exec(text)?.[1] ?? text;
}
