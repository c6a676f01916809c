import type { Decidable } from '../combining.js';
import { checkSort, single } from '../functions/definition.js';
import { failed, inDoubt, NOT_APPLICABLE, type Origin, type Outcome } from '../outcome.js';
import { asIndeterminate } from '../status.js';
import { DATA_TYPES } from '../values/types.js';
import { XmlElement } from '../xml/read.js';
import { at } from './compilation.js';
import { compileDirectives, effectOf } from './directives.js';
import { Expressions } from './expressions.js';
import { compileTarget } from './targets.js';

export function originOf(element: XmlElement): Origin {
  return {
    element: element.name,
    id: element.required(`${element.name}Id`),
    file: element.place.file,
    line: element.place.line,
  };
}

export function compileRule(rule: XmlElement, expressions: Expressions): Decidable {
  const origin = originOf(rule);
  const effect = effectOf(rule, 'Effect');
  const applies = compileTarget(rule.one('Target'), expressions);
  const written = rule.one('Condition')?.children[0];
  const condition = written && expressions.compile(written);
  if (written) at(written, () => checkSort(condition!, single(DATA_TYPES.boolean), 'A condition'));
  const direct = compileDirectives(rule, origin, expressions);
  const decided: Outcome = { decision: effect, directives: [], by: [origin] };
  return {
    origin,
    applies,
    decide(run) {
      try {
        return applies(run) && (!condition || condition.evaluate(run)) ? direct(decided, run) : NOT_APPLICABLE;
      } catch (error) {
        run.spend(20);
        return failed(inDoubt(effect), asIndeterminate(error), origin);
      }
    },
  };
}
