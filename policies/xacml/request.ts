import { XACML_LIMITS } from './limits.js';
import type { Outcome, PolicyIdentity } from './outcome.js';
import { Budget, type Designator, Indeterminate } from './status.js';
import { momentAt, type MomentKind } from './values/times.js';
import { DATA_TYPES, findDataType, typedValue } from './values/types.js';
import { notBuilt } from './xml/grammar.js';

const CATEGORY = 'urn:oasis:names:tc:xacml:3.0:attribute-category:';
const SUBJECT_CATEGORY = 'urn:oasis:names:tc:xacml:1.0:subject-category:';

/** By their names in the JSON Profile. */
export const CATEGORIES = {
  AccessSubject: `${SUBJECT_CATEGORY}access-subject`,
  RecipientSubject: `${SUBJECT_CATEGORY}recipient-subject`,
  IntermediarySubject: `${SUBJECT_CATEGORY}intermediary-subject`,
  Codebase: `${SUBJECT_CATEGORY}codebase`,
  RequestingMachine: `${SUBJECT_CATEGORY}requesting-machine`,
  Resource: `${CATEGORY}resource`,
  Action: `${CATEGORY}action`,
  Environment: `${CATEGORY}environment`,
};

/** The values of one type that a request gives an attribute. */
export interface RequestAttribute extends Designator {
  values: readonly unknown[];
  /** The values as they were written, where the response is to repeat them. */
  echo?: readonly string[];
}

export interface XacmlRequest {
  attributes: RequestAttribute[];
  returnPolicyIds?: boolean;
}

/** The attributes that one decision has looked at. */
export class Trace {
  readonly all = new Set<Designator>();
  /** In order, without those that were read only by members that a Deny then overrode. */
  readonly path: Designator[] = [];
  /** A variable is worked out once, so what it read may count for any later member. */
  readonly inVariables = new Set<Designator>();
}

/** A type that no policy can name is only ever repeated. */
export function attributeFrom(
  { category, id, dataType, issuer }: Designator,
  texts: string[],
  echoed: boolean,
): RequestAttribute {
  const type = findDataType(dataType);
  return {
    category,
    id,
    dataType: type?.id ?? dataType,
    issuer,
    values: type ? texts.map((text) => typedValue(type, text)) : [],
    echo: echoed ? texts : undefined,
  };
}

export function checkOneDecision(categories: string[], combined: boolean): void {
  const profile = 'the Multiple Decision Profile';
  if (combined) throw new Indeterminate(notBuilt('CombinedDecision', profile));
  if (new Set(categories).size < categories.length)
    throw new Indeterminate(notBuilt('A category that is given twice', profile), 'syntax-error');
}

/** One decision in the making. */
export class Evaluation extends Budget {
  /** Bags and variables that have been worked out, each in the slot that compiling gave it. */
  readonly slots: unknown[] = [];
  readonly applicable = new Set<PolicyIdentity>();
  /** The first error, other than a missing attribute, that permit-unless-deny has passed over. */
  overlooked: Outcome | undefined;

  constructor(
    readonly request: XacmlRequest,
    private readonly at: number,
    readonly trace?: Trace,
  ) {
    super(XACML_LIMITS.decisionSteps);
  }

  bagOf({ category, id, dataType, issuer }: Designator): readonly unknown[] {
    const { attributes } = this.request;
    this.spend(attributes.length);
    const bag: unknown[] = [];
    for (const given of attributes)
      if (
        given.id === id &&
        given.category === category &&
        given.dataType === dataType &&
        (issuer === undefined || issuer === given.issuer)
      )
        for (const value of given.values) bag.push(value);
    const kind = bag.length === 0 && issuer === undefined && clockKindOf(category, id);
    return kind && DATA_TYPES[kind].id === dataType ? [momentAt(kind, this.at)] : bag;
  }
}

/** Which of the three attributes that the engine supplies this is, if any. */
export function clockKindOf(category: string, id: string): MomentKind | undefined {
  const kinds: MomentKind[] = category === CATEGORIES.Environment ? ['time', 'date', 'dateTime'] : [];
  return kinds.find((kind) => id === `urn:oasis:names:tc:xacml:1.0:environment:current-${kind}`);
}

/** In the order in which their keys first come. */
export function groupsOf<Item>(items: readonly Item[], keyOf: (item: Item) => string): Map<string, Item[]> {
  const groups = new Map<string, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return groups;
}
