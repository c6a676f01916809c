import { quote } from '../../../protocol/errors.js';
import { stepsFor } from '../functions/definition.js';
import {
  type Assignment,
  type Directive,
  type Effect,
  failed,
  inDoubt,
  type Origin,
  type Outcome,
} from '../outcome.js';
import { Evaluation } from '../request.js';
import { asIndeterminate } from '../status.js';
import { XmlElement } from '../xml/read.js';
import { Expressions } from './expressions.js';

const KINDS = [
  ['Obligation', 'FulfillOn'],
  ['Advice', 'AppliesTo'],
] as const;

export function effectOf(element: XmlElement, attribute: string): Effect {
  const effect = element.required(attribute);
  if (effect !== 'Permit' && effect !== 'Deny')
    throw element.fault(`${attribute} must be Permit or Deny, not ${quote(effect)}.`);
  return effect;
}

/** Adds an element's own obligations and advice to its Permit or Deny. Where one of those fails, so does the element. */
export function compileDirectives(
  element: XmlElement,
  origin: Origin,
  expressions: Expressions,
): (outcome: Outcome, run: Evaluation) => Outcome {
  const all = KINDS.flatMap(([kind, attribute]) =>
    (element.one(`${kind}Expressions`)?.children ?? []).map((child) => ({
      kind,
      id: child.required(`${kind}Id`),
      effect: effectOf(child, attribute),
      parts: child.children.map((part) => compileAssignment(part, expressions)),
    })),
  );
  for (const { kind, id, effect } of all)
    if (kind === 'Obligation' && effect === 'Permit') expressions.compilation.obligations.push({ id, origin });
  if (all.length === 0) return (outcome) => outcome;
  return (outcome, run) => {
    run.spend(all.length + outcome.directives.length);
    try {
      const own = all
        .filter(({ effect }) => effect === outcome.decision)
        .map(({ kind, id, parts }): Directive => ({
          kind,
          id,
          origin,
          assignments: parts.flatMap((part) => part(run)),
        }));
      return { ...outcome, directives: [...outcome.directives, ...own] };
    } catch (error) {
      return failed(inDoubt(outcome.decision as Effect), asIndeterminate(error), origin);
    }
  };
}

/** A bag gives an assignment for each of its values. */
function compileAssignment(element: XmlElement, expressions: Expressions): (run: Evaluation) => Assignment[] {
  const { type, bag, evaluate } = expressions.compile(element.children[0]!);
  const about = {
    id: element.required('AttributeId'),
    category: element.optional('Category'),
    issuer: element.attributes.get('Issuer'),
    type,
  };
  return (run) => {
    const values = bag ? (evaluate(run) as unknown[]) : [evaluate(run)];
    // Writing it into a response is part of the cost.
    run.spend(values.length * 40 + stepsFor(values) * 4);
    return values.map((value) => ({ ...about, value }));
  };
}
