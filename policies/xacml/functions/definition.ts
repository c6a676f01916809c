import type { Evaluation } from '../request.js';
import { type Budget, Indeterminate } from '../status.js';
import type { DataType } from '../values/types.js';

/** What an expression gives: one value, or a bag of them as an array. */
export interface Sort {
  type: DataType;
  bag: boolean;
}

export interface Operand<Value = unknown> extends Sort {
  /** Throws an Indeterminate. */
  evaluate: (run: Evaluation) => Value;
  /** Present for a literal. */
  constant?: Value;
}

/** Checks the operands, while a policy is loaded, and gives their application. `given` is the <Function> of a higher-order one. */
export type XacmlFunction = (operands: Operand[], budget: Budget, given?: XacmlFunction) => Operand;

/** Identifiers, each without its prefix but with its version: "1.0:string-equal". */
export type Definitions = [string, XacmlFunction][];

export const single = (type: DataType): Sort => ({ type, bag: false });
export const bagOf = (type: DataType): Sort => ({ type, bag: true });

function describeSort({ type, bag }: Sort): string {
  return bag ? `a bag of ${type.name}` : `one ${type.name}`;
}

export function checkSort(found: Sort, wanted: Sort, what: string): void {
  if (found.type !== wanted.type || found.bag !== wanted.bag)
    throw new Indeterminate(`${what} must be ${describeSort(wanted)}, not ${describeSort(found)}.`);
}

/** `rest` is the sort of any number of further operands. */
export interface Signature {
  takes: Sort[];
  rest?: Sort;
  gives: Sort;
}

/** A function that evaluates its operands itself. */
export function lazy(
  { takes, rest, gives }: Signature,
  build: (operands: Operand<never>[], budget: Budget) => Operand['evaluate'],
): XacmlFunction {
  return (operands, budget, given) => {
    if (given) throw new Indeterminate('It takes no <Function>.');
    if (operands.length < takes.length || (operands.length > takes.length && !rest))
      throw new Indeterminate(
        `It takes ${rest ? 'at least ' : ''}${takes.length} argument${takes.length === 1 ? '' : 's'}, not ${operands.length}.`,
      );
    operands.forEach((operand, index) => checkSort(operand, takes[index] ?? rest!, `Argument ${index + 1}`));
    return { ...gives, evaluate: build(operands as Operand<never>[], budget) };
  };
}

/** A function of its operands' values, whose work grows with their size. */
export function eager(signature: Signature, compute: (values: never, run: Evaluation) => unknown): XacmlFunction {
  return lazy(signature, (operands) => (run) => {
    const values = operands.map(({ evaluate }) => evaluate(run));
    run.spend(stepsFor(values));
    return compute(values as never, run);
  });
}

export function stepsFor(value: unknown): number {
  if (typeof value === 'string') return 1 + (value.length >> 4);
  if (Array.isArray(value)) return value.reduce((sum: number, one) => sum + stepsFor(one), 1);
  return typeof value === 'object' ? 4 + stepsFor((value as { text?: string }).text) : 1;
}
