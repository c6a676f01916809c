import { ATTRIBUTES } from '../../policies/xacml/attributes.js';
import { algorithmId } from '../../policies/xacml/combining.js';
import { Engine, parsePolicy } from '../../policies/xacml/engine.js';
import { functionId } from '../../policies/xacml/functions/library.js';
import { exchange } from '../../policies/xacml/messages/exchange.js';
import { OBLIGATIONS } from '../../policies/xacml/obligations.js';
import { CATEGORIES } from '../../policies/xacml/request.js';
import { DATA_TYPES } from '../../policies/xacml/values/types.js';

// Shorthands for writing policies. A function is named with its version: "1.0:string-equal".

const XMLNS = 'xmlns="urn:oasis:names:tc:xacml:3.0:core:schema:wd-17"';
const escaped = (text: unknown) => String(text).replace(/[&<"]/g, (character) => `&#${character.charCodeAt(0)};`);
const typeId = (type: string) => DATA_TYPES[type]?.id ?? type;

export const xValue = (text: unknown, type = 'string') =>
  `<AttributeValue DataType="${typeId(type)}">${escaped(text)}</AttributeValue>`;
export const xApply = (name: string, ...operands: string[]) =>
  `<Apply FunctionId="${functionId(name)}">${operands.join('')}</Apply>`;
export const xFunction = (name: string) => `<Function FunctionId="${functionId(name)}"/>`;

/** One of the gateway's attributes by its short name, or else a string of the environment. */
export function xAttribute(name: string, needed = false, type = 'string') {
  const { category, id, dataType } = ATTRIBUTES[name] ?? {
    category: CATEGORIES.Environment,
    id: name,
    dataType: typeId(type),
  };
  return `<AttributeDesignator Category="${category}" AttributeId="${id}" DataType="${dataType}" MustBePresent="${needed}"/>`;
}

/** All must match. A value that ends in * is a prefix. */
export function xTarget(wanted: Record<string, string | string[]> = {}, needed = false) {
  const match = (name: string, value: string) =>
    `<AllOf><Match MatchId="${functionId(value.endsWith('*') ? '3.0:string-starts-with' : '1.0:string-equal')}">${xValue(value.replace(/\*$/, ''))}${xAttribute(name, needed)}</Match></AllOf>`;
  return `<Target>${Object.entries(wanted)
    .map(
      ([name, values]) =>
        `<AnyOf>${[values]
          .flat()
          .map((value) => match(name, value))
          .join('')}</AnyOf>`,
    )
    .join('')}</Target>`;
}

export const xCondition = (expression: string) => `<Condition>${expression}</Condition>`;
export const xRule = (id: string, effect: string, ...parts: string[]) =>
  `\n<Rule RuleId="${escaped(id)}" Effect="${effect}">${parts.join('')}</Rule>`;

export function xObligations(all: Record<string, string[]>) {
  const one = ([id, values]) =>
    `<ObligationExpression ObligationId="${OBLIGATIONS[id] ?? id}" FulfillOn="Permit">${values.map((value) => `<AttributeAssignmentExpression AttributeId="value">${value}</AttributeAssignmentExpression>`).join('')}</ObligationExpression>`;
  return `<ObligationExpressions>${Object.entries(all).map(one).join('')}</ObligationExpressions>`;
}

export function xPolicy(
  parts: string[],
  { id = 'policy', algorithm = '3.0:deny-overrides', version = '1.0', target = '<Target/>' } = {},
) {
  return `<Policy ${XMLNS} PolicyId="${id}" Version="${version}" RuleCombiningAlgId="${algorithmId('rule', algorithm)}">${target}${parts.join('')}</Policy>`;
}

export function xPolicySet(parts: string[], { id = 'set', algorithm = '3.0:deny-overrides' } = {}) {
  return `<PolicySet ${XMLNS} PolicySetId="${id}" Version="1.0" PolicyCombiningAlgId="${algorithmId('policy', algorithm)}"><Target/>${parts.join('\n')}</PolicySet>`;
}

export const engineFrom = (...texts: string[]) =>
  new Engine(texts.map((text, index) => parsePolicy(text, `${index + 1}.xml`)));

/** The one result, in the JSON Profile, for these attributes of the environment. */
export function decided(engine: Engine, environment = {}, at = 0) {
  const Attribute = Object.entries(environment).map(([AttributeId, Value]) => ({ AttributeId, Value }));
  return JSON.parse(
    exchange(engine, JSON.stringify({ Request: { Environment: { Attribute } } }), 'request', at).response,
  ).Response[0];
}

/** An expression's values as texts, or the status of its error. */
export function evaluated(expression: string, environment = {}, variables: string[] = []) {
  const { Obligations, Status } = decided(
    engineFrom(xPolicy([...variables, xRule('rule', 'Permit', xObligations({ result: [expression] }))])),
    environment,
  );
  return Obligations
    ? (Obligations[0].AttributeAssignment ?? []).map(({ Value }) => Value).join()
    : Status.StatusCode.Value.split(':').at(-1);
}
