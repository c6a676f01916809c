import { ACTIONS } from '../../../protocol/messages/rules.js';
import { fold } from '../../../protocol/names.js';
import type { Question } from '../../decision.js';
import type { Policy, PolicyLayer } from '../../policy.js';
import { allows, type FiledRule } from '../../rules/rulebook.js';

/** What was edited between two versions, as far as it can touch one type and data ID. It tells a diff where it need not look. */
export interface Edit {
  /** Those that are in one version only. */
  rules: FiledRule[];
  /** Whether a folder begins or ceases to have a say in an action. That also touches callers whom no edited rule is for. */
  shiftsSay: boolean;
  xacml: boolean;
}

export class Edits {
  readonly #edited: Set<FiledRule>;
  /** For each rule: the actions in which it gives its folder a say. */
  readonly #says = new Map<FiledRule, string[]>();
  readonly #xacmlTypes: (string | null)[];

  constructor(
    private readonly policies: readonly [Policy, Policy],
    [before, after]: readonly [PolicyLayer, PolicyLayer],
  ) {
    const [was, now] = policies.map(
      ({ rulebook, folders }) =>
        new Map(
          rulebook.rules.map((rule) => [
            rule,
            JSON.stringify({ ...rule, folder: folders.lastIndexOf(rule.folder), file: undefined, line: undefined }),
          ]),
        ),
    );
    const actions = [...ACTIONS, 'emergency' as const, 'share' as const];
    for (const { rulebook, folders } of policies)
      for (const rule of rulebook.rules) {
        const whose = [folders.lastIndexOf(rule.folder), rule.for?.credential !== undefined].join();
        this.#says.set(
          rule,
          actions.filter((action) => allows(rule, action)).map((action) => `${whose},${action}`),
        );
      }
    const onlyIn = (one: typeof was, other: typeof was): FiledRule[] => {
      const texts = new Set(other!.values());
      return [...one!].filter(([, text]) => !texts.has(text)).map(([rule]) => rule);
    };
    this.#edited = new Set([...onlyIn(was, now), ...onlyIn(now, was)]);
    const textsOf = ({ xacml = [] }: PolicyLayer, type: string | null): string =>
      JSON.stringify(xacml.filter((file) => file.type === type).map(({ text }) => text));
    const types = new Set([...(before.xacml ?? []), ...(after.xacml ?? [])].map(({ type }) => type));
    this.#xacmlTypes = [...types].filter((type) => textsOf(before, type) !== textsOf(after, type));
  }

  about(question: Pick<Question, 'type' | 'dataId'>): Edit {
    const [was, now] = this.policies.map(({ rulebook }) => rulebook.about(question));
    const rules = [...was!, ...now!].filter((rule) => this.#edited.has(rule));
    const saysOf = (some: readonly FiledRule[]): string =>
      [...new Set(some.flatMap((rule) => this.#says.get(rule)!))].sort().join(' ');
    return {
      rules,
      shiftsSay: rules.length > 0 && saysOf(was!) !== saysOf(now!),
      xacml: this.#xacmlTypes.some((type) => type === null || fold(type) === fold(question.type)),
    };
  }
}
