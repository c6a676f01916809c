import type { Rule } from '../../protocol/messages/rules.js';
import { fold } from '../../protocol/names.js';
import type { CallerTest, Traits } from './callers.js';

/** Finds the rules that are for a caller, without looking at those that name other applications. */
export class RuleIndex<R extends Rule & { isFor: CallerTest }> {
  /** Places in `rules`. */
  readonly #general: number[] = [];
  readonly #byApplication = new Map<string, number[]>();

  constructor(readonly rules: readonly R[]) {
    for (const [place, rule] of rules.entries()) {
      if (!rule.for?.application) this.#general.push(place);
      for (const name of new Set(rule.for?.application?.map(fold)))
        if (!this.#byApplication.get(name)?.push(place)) this.#byApplication.set(name, [place]);
    }
  }

  /** In the order in which they were written. */
  matching(caller: Traits): R[] {
    const named = caller.application?.flatMap((name) => this.#byApplication.get(name) ?? []);
    const candidates = named
      ? [...this.#general, ...named].sort((a, b) => a - b).map((place) => this.rules[place]!)
      : this.rules;
    return candidates.filter((rule) => rule.isFor(caller));
  }
}
