import { LRUCache } from 'lru-cache';
import { OTHER_DATA } from '../../protocol/messages/basic-policy.js';
import type { Action, Rule } from '../../protocol/messages/rules.js';
import { fold } from '../../protocol/names.js';
import type { Citation, Question } from '../decision.js';
import { type Asked, type CallerTest, compileFor, traitsOf } from './callers.js';
import { compileWhen, type ContextTest, describeWhen } from './context.js';
import { RuleIndex } from './rule-index.js';

export interface FiledRule extends Rule {
  folder: string;
  isFor: CallerTest;
  holds?: ContextTest;
}

/** An emergency, or sharing with a group, is granted as an action is: by every folder that speaks of it. */
export type RuleAction = Action | 'emergency' | 'share';

/** What the rules say to one caller about one data ID and one action. The same answer is the same object. */
export interface Ruling {
  denial?: {
    /** The end of a sentence. */
    reason: string;
    /** The rule that would allow it, but for its `when`. */
    rule?: FiledRule;
    /** The rules for other callers, because of which the refusing folder has a say. */
    allowedToOthers?: FiledRule[];
  };
  /** The folders that speak. */
  folders: string[];
  /** For each of them, the rules that allow it. A row must pass one rule of each. */
  allowing: FiledRule[][];
  /** The rules whose restrictions and quotas apply. */
  restricting: FiledRule[];
  /** Whether the next request may be answered otherwise, so that no answer may be cached. */
  changeable: boolean;
  /** Whether the time alone may change it. */
  readsClock: boolean;
}

/** The rules that allow one action to anyone, by folder. */
type Granting = ReadonlyMap<string, FiledRule[]>;

/** The rules that exist for one data ID, one type and one way of calling. */
interface Present {
  index: RuleIndex<FiledRule>;
  grantingOf: (action: RuleAction) => Granting;
}

const SILENCE: Ruling = { folders: [], allowing: [], restricting: [], changeable: false, readsClock: false };

export function citeRule({ name, file, line }: Rule): string {
  return `rule ${JSON.stringify(name)} (${file}, line ${line})`;
}

export function citationOf({ folder, file, line, name }: FiledRule): Citation {
  return { folder, file, row: line, rule: name, says: '' };
}

export function concerns({ data }: Pick<Rule, 'data'>, dataId: string): boolean {
  return data.some((named) => named === OTHER_DATA || fold(named) === fold(dataId));
}

/** The rules of several folders. Each folder is judged alone, and all that speak must agree. */
export class Rulebook {
  readonly rules: readonly FiledRule[];
  readonly #cases = new LRUCache<string, { speaking: Granting; matching: FiledRule[]; rulings: Map<string, Ruling> }>({
    max: 10_000,
  });
  readonly #byData = new LRUCache<string, FiledRule[]>({ max: 2000 });
  readonly #present = new LRUCache<string, Present>({ max: 2000 });

  constructor(layers: readonly { folder: string; rules?: readonly Rule[] }[]) {
    this.rules = layers.flatMap(({ folder, rules = [] }) =>
      rules.map((rule) => ({ ...rule, folder, isFor: compileFor(rule), holds: rule.when && compileWhen(rule.when) })),
    );
  }

  /** The rules that exist for a data ID and an application type, whomever they are for. */
  about({ dataId, type }: Pick<Question, 'dataId' | 'type'>): readonly FiledRule[] {
    const key = JSON.stringify([dataId, type]);
    const folded = fold(type);
    const rules =
      this.#byData.get(key) ?? this.rules.filter((rule) => (rule.under ?? folded) === folded && concerns(rule, dataId));
    this.#byData.set(key, rules);
    return rules;
  }

  /**
   * Without `at`, every `when` is taken to hold: that is the most that a token could ever be good for.
   * The `waived` folders restrict, but have no say in what is allowed, unless they keep this caller to aggregates.
   */
  rule(question: Asked, action: RuleAction, at?: number, waived: readonly string[] = []): Ruling {
    if (this.rules.length === 0 && isReading(action) && !question.credential) return SILENCE;
    const key = JSON.stringify([
      action,
      question.dataId,
      question.type,
      question.country,
      question.application,
      question.roles,
      question.anyMember,
      question.credential,
      waived,
    ]);
    let known = this.#cases.get(key);
    if (!known) {
      const { index, grantingOf } = this.#presentFor(question);
      const matching = index.matching(traitsOf(question));
      // A rule for aggregates alone would mean nothing if rows still followed the tables.
      const speaking = [...grantingOf(action === 'read' ? 'aggregate' : action)].flatMap(([folder, rules]) => {
        const speak = !waived.includes(folder)
          ? rules
          : matching.filter((rule) => action === 'read' && rule.folder === folder && isForAggregatesOnly(rule));
        return speak.length > 0 ? [[folder, speak] as const] : [];
      });
      known = {
        speaking: new Map(speaking),
        matching: question.anyMember ? matching.map(forAnyMember) : matching,
        rulings: new Map(),
      };
      this.#cases.set(key, known);
    }
    const { speaking, matching, rulings } = known;
    const holding = matching.map(({ holds }) => at === undefined || !holds || holds(question, at));
    let ruling = rulings.get(holding.join());
    if (!ruling)
      rulings.set(
        holding.join(),
        (ruling = decide(speaking, matching, holding, action, question.credential !== undefined)),
      );
    return ruling;
  }

  #presentFor(question: Asked): Present {
    const key = JSON.stringify([question.dataId, question.type, question.credential !== undefined]);
    const known = this.#present.get(key);
    if (known) return known;
    const rules = presentFor(this.about(question), question);
    const granting = new Map<RuleAction, Granting>();
    const grantingOf = (action: RuleAction): Granting => {
      if (!granting.has(action)) {
        const all = rules.filter((rule) => allows(rule, action));
        const folders = [...new Set(all.map(({ folder }) => folder))];
        granting.set(action, new Map(folders.map((name) => [name, all.filter(({ folder }) => folder === name)])));
      }
      return granting.get(action)!;
    };
    const present = { index: new RuleIndex(rules), grantingOf };
    this.#present.set(key, present);
    return present;
  }
}

/** Rules for credentials are not there for other callers. For a caller with a proof, they are all that their folder allows. */
function presentFor(present: readonly FiledRule[], { credential }: Asked): FiledRule[] {
  if (!credential) return present.filter((rule) => !rule.for?.credential);
  const forProofs = present.filter((rule) => rule.for?.credential);
  return present.map((rule) =>
    forProofs.includes(rule) || !forProofs.some(({ folder }) => folder === rule.folder)
      ? rule
      : { ...rule, allow: undefined },
  );
}

/** `matching` are all the rules that are for this caller. */
function decide(
  granting: Granting,
  matching: FiledRule[],
  holding: (boolean | undefined)[],
  action: RuleAction,
  byProof: boolean,
): Ruling {
  const speaking = [...granting.keys()];
  const candidates = (folder: string): FiledRule[] =>
    matching.filter((rule) => rule.folder === folder && allows(rule, action));
  const allowing = speaking.map((folder) =>
    candidates(folder).filter((rule) => holding[matching.indexOf(rule)] === true),
  );
  const refusing = speaking.find((_, index) => allowing[index]!.length === 0);
  const [unmet] = refusing === undefined ? [] : candidates(refusing);
  const what =
    action === 'emergency' ? 'emergency access' : action === 'share' ? 'sharing it with a group' : `it to ${action}`;
  const denial = (): Ruling['denial'] => {
    if (unmet)
      return { reason: `${citeRule(unmet)} allows ${what} only when: ${describeWhen(unmet.when!)}`, rule: unmet };
    if (refusing !== undefined)
      return {
        reason: `no rule in ${refusing} allows ${what}`,
        allowedToOthers: granting.get(refusing),
      };
    if (speaking.length === 0 && !isReading(action)) return { reason: `no rule allows ${what}` };
    if (byProof && !allowing.flat().some((rule) => rule.for?.credential))
      return { reason: 'no rule takes a proof for it' };
    return undefined;
  };
  return {
    denial: denial(),
    folders: speaking,
    allowing,
    // What cannot be told restricts.
    restricting: matching.filter((rule, index) => holding[index] !== false && restricts(rule)),
    changeable: matching.some(({ when, quota }) => when ?? quota),
    readsClock: matching.some(({ when }) => when?.time),
  };
}

/** The one whom a rule names may be in a group, but others are too. So the rule restricts a group's fields, and allows it nothing. */
function forAnyMember(rule: FiledRule): FiledRule {
  return (rule.for?.application ?? rule.for?.role) ? { ...rule, allow: undefined, quota: undefined } : rule;
}

export function allows({ allow, emergency, share }: Rule, action: RuleAction): boolean {
  if (action === 'share') return share !== undefined;
  return action === 'emergency'
    ? emergency !== undefined
    : (allow?.some((one) => one === action || (one === 'read' && action === 'aggregate')) ?? false);
}

export function restricts({ filter, hide, coarsen, pseudonymise, quota }: Rule): boolean {
  return (filter ?? hide ?? coarsen ?? pseudonymise ?? quota) !== undefined;
}

/** Whoever may read rows may have statistics of them. */
function isReading(action: RuleAction): boolean {
  return action === 'read' || action === 'aggregate';
}

export function isForAggregatesOnly(rule: Rule): boolean {
  return allows(rule, 'aggregate') && !allows(rule, 'read');
}
