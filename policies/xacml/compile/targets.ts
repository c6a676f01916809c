import { stepsFor } from '../functions/definition.js';
import { anyOf } from '../functions/higher-order.js';
import { findFunction, functionId } from '../functions/library.js';
import { atLeast } from '../functions/logic.js';
import { Evaluation } from '../request.js';
import { XmlElement } from '../xml/read.js';
import { at } from './compilation.js';
import { Expressions } from './expressions.js';

type Test = (run: Evaluation) => boolean;

const STRING_EQUAL = functionId('1.0:string-equal');
const passes = (test: Test, run: Evaluation): boolean => test(run);

/** An absent or empty target matches everything. The test throws an Indeterminate. */
export function compileTarget(target: XmlElement | undefined, expressions: Expressions): Test {
  const compile = (element: XmlElement): Test => {
    if (element.name === 'Match') return compileMatch(element, expressions);
    const tests = element.children.map(compile);
    const needed = element.name === 'AnyOf' ? 1 : tests.length;
    return tests.length === 1 ? tests[0]! : (run) => atLeast(needed, tests, passes, run);
  };
  return target ? compile(target) : () => true;
}

function compileMatch(match: XmlElement, expressions: Expressions): Test {
  const id = match.required('MatchId');
  const [value, bag] = [
    expressions.compile(match.one('AttributeValue')!),
    expressions.compile(match.one('AttributeDesignator')!),
  ];
  const given = at(match, () => findFunction(id));
  const { evaluate } = at(
    match,
    () => anyOf([value, bag], expressions.compilation, given),
    `${id.split(':').at(-1)}: `,
  );
  if (id !== STRING_EQUAL) return evaluate as Test;
  // Most of the time of most decisions is spent here.
  const [{ constant }, { evaluate: members }] = [value, bag];
  const steps = stepsFor(constant);
  return (run) => {
    const values = members(run) as unknown[];
    run.spend(values.length * steps);
    return values.includes(constant);
  };
}
