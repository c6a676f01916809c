import { Issues } from '../../../protocol/input/issues.js';
import { suggest } from '../../../protocol/input/suggest.js';
import { NAMESPACE, type XmlElement } from './read.js';

const EXPRESSION = 'Apply|AttributeValue|AttributeDesignator|VariableReference|Function';
const DIRECTIVES = 'ObligationExpressions? AdviceExpressions?';
const REFERENCE: Shape = ['Version EarliestVersion LatestVersion', 'text'];

/** Attributes, and children with their numbers as in a DTD. Order is free. What is `skipped` has no bearing on a decision. */
type Shape = [attributes: string, children: string];

const SHAPES = new Map<string, Shape | 'skipped'>(
  Object.entries<Shape | 'skipped'>({
    PolicySet: [
      'PolicySetId Version PolicyCombiningAlgId MaxDelegationDepth',
      `Description? PolicySetDefaults? Target? PolicySet|Policy|PolicySetIdReference|PolicyIdReference|CombinerParameters|PolicyCombinerParameters|PolicySetCombinerParameters* ${DIRECTIVES}`,
    ],
    Policy: [
      'PolicyId Version RuleCombiningAlgId MaxDelegationDepth',
      `Description? PolicyDefaults? Target? Rule|VariableDefinition|CombinerParameters|RuleCombinerParameters* ${DIRECTIVES}`,
    ],
    PolicySetIdReference: REFERENCE,
    PolicyIdReference: REFERENCE,
    Rule: ['RuleId Effect', `Description? Target? Condition? ${DIRECTIVES}`],
    Target: ['', 'AnyOf*'],
    AnyOf: ['', 'AllOf+'],
    AllOf: ['', 'Match+'],
    Match: ['MatchId', 'AttributeValue AttributeDesignator'],
    Condition: ['', EXPRESSION],
    VariableDefinition: ['VariableId', EXPRESSION],
    VariableReference: ['VariableId', ''],
    Apply: ['FunctionId', `Description? ${EXPRESSION}*`],
    Function: ['FunctionId', ''],
    AttributeValue: ['*', 'text'],
    AttributeDesignator: ['Category AttributeId DataType Issuer MustBePresent', ''],
    ObligationExpressions: ['', 'ObligationExpression+'],
    ObligationExpression: ['ObligationId FulfillOn', 'AttributeAssignmentExpression*'],
    AdviceExpressions: ['', 'AdviceExpression+'],
    AdviceExpression: ['AdviceId AppliesTo', 'AttributeAssignmentExpression*'],
    AttributeAssignmentExpression: ['AttributeId Category Issuer', EXPRESSION],
    Request: ['ReturnPolicyIdList CombinedDecision', 'RequestDefaults? Attributes+'],
    Attributes: ['Category', 'Content? Attribute*'],
    Attribute: ['AttributeId Issuer IncludeInResult', 'AttributeValue+'],
    Description: 'skipped',
    // These serve only XPath, and no standard algorithm takes a parameter.
    Content: 'skipped',
    PolicyDefaults: 'skipped',
    PolicySetDefaults: 'skipped',
    RequestDefaults: 'skipped',
    CombinerParameters: 'skipped',
    RuleCombinerParameters: 'skipped',
    PolicyCombinerParameters: 'skipped',
    PolicySetCombinerParameters: 'skipped',
  }),
);

const NOT_BUILT = new Map([
  ['AttributeSelector', 'XPath'],
  ['PolicyIssuer', 'the Administration and Delegation Profile'],
  ['MultiRequests', 'the Multiple Decision Profile'],
]);

/** Looking for a likely name is slow, and no more issues than this are shown. */
const MOST_HINTS = 1000;

export function notBuilt(what: string, feature: string): string {
  return `${what} needs ${feature}, an optional part of XACML that is not supported.`;
}

/** Throws with all that has no place in the schema. A misspelt Condition that was passed over would permit everyone. */
export function checkGrammar(root: XmlElement, expected: readonly string[]): void {
  if (root.namespace !== NAMESPACE)
    throw root.fault(
      /xacml:[12]\.0/.test(root.namespace)
        ? 'This is XACML 1 or 2. Convert it to XACML 3.0.'
        : `This is not XACML 3.0, whose elements are in the namespace ${NAMESPACE}.`,
    );
  if (!expected.includes(root.name)) throw root.fault(`Expected <${expected.join('> or <')}>, not <${root.name}>.`);
  const issues = new Issues();
  let hints = MOST_HINTS;
  check(root, issues, (name, known) => (hints-- > 0 ? suggest(name, known) : ''));
  issues.throwIfAny();
}

function check(element: XmlElement, issues: Issues, hint: typeof suggest): void {
  const { name, attributes, children, text, place } = element;
  const shape = SHAPES.get(name)!;
  if (shape === 'skipped') return;
  const known = shape[0].split(' ').filter(Boolean);
  for (const given of attributes.keys())
    if (shape[0] !== '*' && !known.includes(given))
      issues.add(place, `<${name}> has no such attribute. ${hint(given, known)}`, given);
  if (shape[1] !== 'text' && text.trim() !== '') issues.add(place, `<${name}> holds no text.`, text.trim());

  const groups = shape[1]
    .split(' ')
    .filter((group) => /^[A-Z]/.test(group))
    .map((group) => ({ names: group.replace(/\W$/, '').split('|'), number: /\W?$/.exec(group)![0], found: 0 }));
  let complete = true;
  for (const child of children) {
    const group = groups.find(({ names }) => names.includes(child.name));
    if (group && child.namespace === NAMESPACE) {
      if (++group.found > 1 && !/[*+]/.test(group.number))
        issues.add(child.place, `<${child.name}> is one too many in <${name}>.`);
      check(child, issues, hint);
      continue;
    }
    complete = false;
    const feature = NOT_BUILT.get(child.name);
    const advice = group
      ? 'It is in another namespace.'
      : hint(
          child.name,
          groups.flatMap(({ names }) => names),
        );
    issues.add(
      child.place,
      feature ? notBuilt(`<${child.name}>`, feature) : `<${child.name}> has no place in <${name}>. ${advice}`,
    );
  }
  for (const { names, number, found } of complete ? groups : [])
    if (found === 0 && !/[*?]/.test(number)) issues.add(place, `<${name}> needs <${names.join('> or <')}>.`);
}
