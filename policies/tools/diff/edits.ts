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
    const saysOf = (some: readonly FiledRule[], { folders }: Policy): string => {
      const says = some.flatMap((rule) =>
        [...ACTIONS, 'emergency' as const, 'share' as const]
          .filter((action) => allows(rule, action))
          .map((action) => [folders.lastIndexOf(rule.folder), action, rule.for?.credential !== undefined].join()),
      );
      return [...new Set(says)].sort().join(' ');
    };
    return {
      rules,
      shiftsSay: rules.length > 0 && saysOf(was!, this.policies[0]) !== saysOf(now!, this.policies[1]),
      xacml: this.#xacmlTypes.some((type) => type === null || fold(type) === fold(question.type)),
    };
  }
}
