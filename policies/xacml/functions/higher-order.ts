import { XACML_LIMITS } from '../limits.js';
import type { Evaluation } from '../request.js';
import { type Budget, Indeterminate } from '../status.js';
import { DATA_TYPES } from '../values/types.js';
import { bagOf, checkSort, type Definitions, type Operand, single, type XacmlFunction } from './definition.js';
import { atLeast } from './logic.js';

type Quantifier = 'any' | 'all';

const truth = single(DATA_TYPES.boolean);

/** The function, applied to whatever is put in `current` for each operand. A literal stays one, so a pattern is compiled once. */
function applying(
  given: XacmlFunction | undefined,
  operands: Operand[],
  budget: Budget,
): { applied: Operand; current: unknown[] } {
  if (!given) throw new Indeterminate('Its first argument must be a <Function>.');
  const current: unknown[] = [];
  const members = operands.map(({ type, constant }, index): Operand => ({
    type,
    bag: false,
    constant,
    evaluate: () => current[index],
  }));
  return { applied: given(members, budget), current };
}

/** `quantifiers` has one for each bag. With 'free', there may be any number of bags, and any of their members will do. */
function quantified(quantifiers: Quantifier[] | 'free'): XacmlFunction {
  return (operands, budget, given) => {
    const bags = operands.flatMap(({ bag }, index) => (bag ? index : []));
    if (
      quantifiers === 'free'
        ? operands.length === 0 || bags.length > XACML_LIMITS.depth
        : bags.length !== quantifiers.length || (bags.length === 2 && operands.length > 2)
    )
      throw new Indeterminate(
        `After the function, it takes ${quantifiers === 'free' ? `values, and up to ${XACML_LIMITS.depth} bags` : quantifiers.length === 1 ? 'exactly one bag, and any single values' : 'two bags'}.`,
      );
    const { applied, current } = applying(given, operands, budget);
    checkSort(applied, truth, "The function's result");
    const from = (level: number, values: unknown[], run: Evaluation): unknown => {
      const at = bags[level];
      if (at === undefined) return applied.evaluate(run);
      const bag = values[at] as unknown[];
      const holds = (member: unknown): unknown => {
        current[at] = member;
        return from(level + 1, values, run);
      };
      return atLeast(quantifiers[level] === 'all' ? bag.length : 1, bag, holds, run);
    };
    return {
      ...truth,
      evaluate(run) {
        const values = operands.map(({ evaluate }) => evaluate(run));
        run.spend(values.length);
        values.forEach((value, index) => (current[index] = value));
        return from(0, values, run);
      },
    };
  };
}

const map: XacmlFunction = (operands, budget, given) => {
  const at = operands.findIndex(({ bag }) => bag);
  if (at < 0 || at !== operands.findLastIndex(({ bag }) => bag))
    throw new Indeterminate('After the function, it takes exactly one bag, and any single values.');
  const { applied, current } = applying(given, operands, budget);
  checkSort(applied, single(applied.type), "The function's result");
  return {
    ...bagOf(applied.type),
    evaluate(run) {
      const values = operands.map(({ evaluate }) => evaluate(run));
      run.spend(values.length);
      values.forEach((value, index) => (current[index] = value));
      return (values[at] as unknown[]).map((member) => {
        run.spend(1);
        current[at] = member;
        return applied.evaluate(run);
      });
    },
  };
};

export const anyOf = quantified(['any']);

export const HIGHER_ORDER: Definitions = [
  ...['3.0', '1.0'].flatMap((version): Definitions => [
    [`${version}:any-of`, anyOf],
    [`${version}:all-of`, quantified(['all'])],
    [`${version}:any-of-any`, quantified('free')],
    [`${version}:map`, map],
  ]),
  ['1.0:all-of-any', quantified(['all', 'any'])],
  ['1.0:any-of-all', quantified(['any', 'all'])],
  ['1.0:all-of-all', quantified(['all', 'all'])],
];
