import { destinationsOf } from '../../formats/cells/countries.js';
import { OTHER_DATA } from '../../protocol/messages/basic-policy.js';
import type { Action, Rule } from '../../protocol/messages/rules.js';
import { fold, lookUp } from '../../protocol/names.js';
import type { Context, Question } from '../decision.js';
import { compileWhen, type ContextTest, describeWhen } from './context.js';

/** `anyMember` stands for any member of a group, whatever its name and roles. */
type Asked = Question & Context & { anyMember?: boolean };

const REMEMBERED = 10_000;

export interface FiledRule extends Rule {
  folder: string;
  holds?: ContextTest;
}

/** An emergency, or sharing with a group, is granted as an action is: by every folder that speaks of it. */
export type Deed = Action | 'emergency' | 'share';

/** What the rules say to one caller about one data ID and one deed. The same answer is the same object. */
export interface Ruling {
  /** Why it is denied, as the end of a sentence. */
  denial?: string;
  /** The folders that speak. */
  folders: string[];
  /** For each of them, the rules that allow it. A row must pass one rule of each. */
  allowing: FiledRule[][];
  /** The rules whose restrictions and quotas apply. */
  restricting: FiledRule[];
  /** Whether the next request may be answered otherwise, so that no answer may be cached. */
  changeable: boolean;
}

const SILENCE: Ruling = { folders: [], allowing: [], restricting: [], changeable: false };

export function citeRule({ name, file, line }: Rule): string {
  return `rule ${JSON.stringify(name)} (${file}, line ${line})`;
}

export function concerns({ data }: Pick<Rule, 'data'>, dataId: string): boolean {
  return data.some((named) => named === OTHER_DATA || fold(named) === fold(dataId));
}

/** The rules of several folders. Each folder is judged alone, and all that speak must agree. */
export class Rulebook {
  readonly rules: readonly FiledRule[];
  readonly #cases = new Map<string, { speaking: string[]; matching: FiledRule[]; rulings: Map<string, Ruling> }>();

  constructor(layers: readonly { folder: string; rules?: readonly Rule[] }[]) {
    this.rules = layers.flatMap(({ folder, rules = [] }) =>
      rules.map((rule) => ({ ...rule, folder, holds: rule.when && compileWhen(rule.when) })),
    );
  }

  /**
   * Without `at`, every `when` is taken to hold: that is the most that a token could ever be good for.
   * The `waived` folders restrict, but have no say in what is allowed, unless they keep this caller to aggregates.
   */
  rule(question: Asked, deed: Deed, at?: number, waived: readonly string[] = []): Ruling {
    if (this.rules.length === 0 && isReading(deed) && !question.credential) return SILENCE;
    const key = JSON.stringify([
      deed,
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
      const present = presentFor(this.rules, question);
      // A rule for aggregates alone would mean nothing if rows still followed the tables.
      const speaks = (rule: FiledRule): boolean =>
        waived.includes(rule.folder)
          ? deed === 'read' && isForAggregatesOnly(rule) && isFor(rule, question)
          : allows(rule, deed === 'read' ? 'aggregate' : deed);
      const speaking = [...new Set(present.filter(speaks).map(({ folder }) => folder))];
      if (this.#cases.size >= REMEMBERED) this.#cases.clear();
      this.#cases.set(
        key,
        (known = {
          speaking,
          matching: present
            .filter((rule) => isFor(rule, question))
            .map((rule) => (question.anyMember ? forAnyMember(rule) : rule)),
          rulings: new Map(),
        }),
      );
    }
    const { speaking, matching, rulings } = known;
    const holding = matching.map(({ holds }) => at === undefined || !holds || holds(question, at));
    let ruling = rulings.get(holding.join());
    if (!ruling)
      rulings.set(
        holding.join(),
        (ruling = decide(speaking, matching, holding, deed, question.credential !== undefined)),
      );
    return ruling;
  }
}

/** Rules for credentials are not there for other callers. For a caller with a proof, they are all that their folder allows. */
function presentFor(rules: readonly FiledRule[], { dataId, type, credential }: Asked): FiledRule[] {
  const present = rules.filter((rule) => concerns(rule, dataId) && (rule.under ?? fold(type)) === fold(type));
  const forProofs = present.filter((rule) => rule.for?.credential);
  if (!credential) return present.filter((rule) => !forProofs.includes(rule));
  return present.map((rule) =>
    forProofs.includes(rule) || !forProofs.some(({ folder }) => folder === rule.folder)
      ? rule
      : { ...rule, allow: undefined },
  );
}

function decide(
  speaking: string[],
  matching: FiledRule[],
  holding: (boolean | undefined)[],
  deed: Deed,
  byProof: boolean,
): Ruling {
  const candidates = (folder: string): FiledRule[] =>
    matching.filter((rule) => rule.folder === folder && allows(rule, deed));
  const allowing = speaking.map((folder) =>
    candidates(folder).filter((rule) => holding[matching.indexOf(rule)] === true),
  );
  const refusing = speaking.find((_, index) => allowing[index]!.length === 0);
  const [unmet] = refusing === undefined ? [] : candidates(refusing);
  const what =
    deed === 'emergency' ? 'emergency access' : deed === 'share' ? 'sharing it with a group' : `it to ${deed}`;
  return {
    denial: unmet
      ? `${citeRule(unmet)} allows ${what} only when: ${describeWhen(unmet.when!)}`
      : refusing !== undefined
        ? `no rule in ${refusing} allows ${what}`
        : speaking.length === 0 && !isReading(deed)
          ? `no rule allows ${what}`
          : byProof && !allowing.flat().some((rule) => rule.for?.credential)
            ? 'no rule takes a proof for it'
            : undefined,
    folders: speaking,
    allowing,
    // What cannot be told restricts.
    restricting: matching.filter(
      (rule, index) => holding[index] !== false && (rule.hide ?? rule.coarsen ?? rule.pseudonymise ?? rule.quota),
    ),
    changeable: matching.some(({ when, quota }) => when ?? quota),
  };
}

/** The one whom a rule names may be in a group, but others are too. So the rule restricts a group's fields, and allows it nothing. */
function forAnyMember(rule: FiledRule): FiledRule {
  return (rule.for?.application ?? rule.for?.role) ? { ...rule, allow: undefined, quota: undefined } : rule;
}

function allows({ allow, emergency, share }: Rule, deed: Deed): boolean {
  if (deed === 'share') return share !== undefined;
  return deed === 'emergency'
    ? emergency !== undefined
    : (allow?.some((action) => action === deed || (action === 'read' && deed === 'aggregate')) ?? false);
}

function isFor(
  { for: whom = {} }: Rule,
  { application, type, country, roles = [], anyMember, credential = {} }: Asked,
): boolean {
  const names = (listed: string[] | undefined, held: readonly string[]): boolean =>
    listed?.some((name) => held.map(fold).includes(fold(name))) ?? true;
  return (
    (anyMember || names(whom.application, application === undefined ? [] : [application])) &&
    names(whom.type, [type]) &&
    Object.entries(attributesNamed(whom.credential)).every(([name, value]) => lookUp(credential, name) === value) &&
    names(whom.country, destinationsOf(country)) &&
    (anyMember || names(whom.role, roles))
  );
}

/** Whoever may read rows may have statistics of them. */
export function isReading(deed: Deed): boolean {
  return deed === 'read' || deed === 'aggregate';
}

export function isForAggregatesOnly(rule: Rule): boolean {
  return allows(rule, 'aggregate') && !allows(rule, 'read');
}

/** `resident=Tokyo`; a bare `over18` is `over18=true`. */
export function attributesNamed(written: readonly string[] = []): Record<string, string> {
  return Object.fromEntries(
    written
      .map((text) => text.split(/=(.*)/s).map((part) => part.trim()))
      .map(([name = '', value = 'true']) => [name, value]),
  );
}
