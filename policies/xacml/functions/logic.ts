import { Evaluation } from '../request.js';
import { asIndeterminate, Indeterminate } from '../status.js';
import { DATA_TYPES } from '../values/types.js';
import { type Definitions, eager, lazy, type Operand, single } from './definition.js';

/** Whether at least `needed` of the items pass. An error counts only where it could have changed the answer. */
export function atLeast<Item>(
  needed: number,
  items: readonly Item[],
  test: (item: Item, run: Evaluation) => unknown,
  run: Evaluation,
): boolean {
  let [passed, possible] = [0, items.length];
  let error: Indeterminate | undefined;
  for (let index = 0; index < items.length && passed < needed && possible >= needed; index++) {
    run.spend(1);
    try {
      if (test(items[index]!, run)) passed++;
      else possible--;
    } catch (thrown) {
      run.spend(20);
      const failure = asIndeterminate(thrown);
      error ??= failure;
    }
  }
  if (error && passed < needed && possible >= needed) throw error;
  return passed >= needed;
}

const truth = single(DATA_TYPES.boolean);
const holds = ({ evaluate }: Operand, run: Evaluation): unknown => evaluate(run);

export const LOGIC: Definitions = [
  ['1.0:or', lazy({ takes: [], rest: truth, gives: truth }, (all) => (run) => atLeast(1, all, holds, run))],
  ['1.0:and', lazy({ takes: [], rest: truth, gives: truth }, (all) => (run) => atLeast(all.length, all, holds, run))],
  ['1.0:not', eager({ takes: [truth], gives: truth }, ([value]: [boolean]) => !value)],
  [
    '1.0:n-of',
    lazy({ takes: [single(DATA_TYPES.integer)], rest: truth, gives: truth }, ([count, ...all]) => (run) => {
      const needed = Number(count!.evaluate(run));
      if (needed < 0 || needed > all.length) throw new Indeterminate(`n-of cannot find ${needed} among ${all.length}.`);
      return atLeast(needed, all, holds, run);
    }),
  ],
];
