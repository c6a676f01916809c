import type { Dependency } from '../../protocol/console/summary.js';
import { OTHER_DATA } from '../../protocol/messages/basic-policy.js';
import { fold } from '../../protocol/names.js';
import type { PolicyRequest } from '../evaluate.js';
import { PROOF_TYPE } from '../explain.js';
import type { Policy } from '../policy.js';
import { attributesNamed, traitsOf } from '../rules/callers.js';
import { AUTHENTICATION } from '../rules/context.js';
import { RuleIndex } from '../rules/rule-index.js';
import type { FiledRule } from '../rules/rulebook.js';
import { contextOf, dataOf, type GatewayFacts } from '../site.js';
import { type Axes, axesOf, type AxesOptions, OTHER_TYPES, typesIn } from './axes.js';
import { ANY_APPLICATION, applicationsIn, type Caller, proofHoldersIn, type Scope, withRoles } from './callers.js';
import { type Circumstance, type Dimension, dimensionsOf } from './circumstances.js';
import { classesOf, productOf } from './combinations.js';
import type { Sampled } from './outcome.js';

/** The actions that are denied unless a rule allows them. */
export const RULED_ACTIONS = ['write', 'delete', 'delegate', 'emergency'] as const;

/** The requests that one cell of the matrix sums up. */
export interface CellQuestion {
  type: string;
  /** Countries that the policy cannot tell apart. */
  countries: readonly string[];
  dataId: string;
}

/** One caller in one circumstance. */
export interface Case {
  request: Omit<PolicyRequest, 'action'>;
  at: number;
  /** Which value of each of the caller's dimensions it has. */
  choice: number[];
}

export interface CallerCases {
  caller: Caller;
  dimensions: Dimension[];
  cases: Case[];
}

/** Requests that stand for all those of a cell. */
export interface Sample {
  /** The wider callers first. */
  callers: CallerCases[];
  /** The rules that are for any of them. */
  rules: readonly FiledRule[];
  /** Of the actions that need a rule, those that one of these allows. */
  actions: (typeof RULED_ACTIONS)[number][];
  sampled: Sampled;
  /** False where there were too many to try. What the others get is then unknown. */
  complete: boolean;
}

/** A cell may have MOST_CASES until the survey has done MOST_WORK, counted in rules looked at, and FEW_CASES after that. */
const MOST_CASES = 2500;
const FEW_CASES = 12;
const MOST_WORK = 1_000_000;
/** What a case costs beside its rules, and what a group of XACML files adds, in the same unit. */
const CASE_WORK = { base: 40, xacml: 60 };
/** No party can have this name. */
const UNNAMED = '/any';

/** Chooses the requests to put to `evaluate`, so that they stand for every request under any of these policies. */
export class Survey {
  readonly axes: Axes;
  readonly facts: GatewayFacts;
  readonly #namesProofType: boolean;
  readonly #dimensions = new Map<string, Dimension[]>();
  readonly #delegable: Set<string>;
  #work = 0;

  constructor(
    readonly policies: readonly Policy[],
    options: AxesOptions,
    readonly at: number,
  ) {
    const { dataIds, model, site } = options;
    this.facts = { dataIds, model, site };
    this.axes = axesOf(policies, options);
    this.#namesProofType = typesIn(policies).includes(PROOF_TYPE);
    this.#delegable = new Set(
      policies
        .flatMap(({ rulebook }) => rulebook.rules)
        .flatMap(({ allow, data }) => (allow?.includes('delegate') ? data.map(fold) : [])),
    );
  }

  /** A request by an application that the policy does not name. */
  plainRequest({ type, countries, dataId }: CellQuestion): PolicyRequest {
    const question = { type, country: countries[0]!, ...dataOf(this.facts, dataId) };
    return { ...question, ...this.#contextOf(ANY_APPLICATION, question.country), action: 'read' };
  }

  /** Whether callers with a proof belong to this type's cells. */
  hasProofs(type: string): boolean {
    return fold(type) === PROOF_TYPE || (type === OTHER_TYPES && !this.#namesProofType);
  }

  /** `isWanted` picks among the classes of applications that the policy names. */
  sample(question: CellQuestion, isWanted: (applications: string[]) => boolean = () => true): Sample {
    const plain = this.plainRequest(question);
    const { type, country } = traitsOf(plain);
    const scope: Scope = {
      rules: this.policies
        .flatMap(({ rulebook }) => rulebook.about(plain))
        .filter((rule) => rule.isFor({ type, country })),
      engines: this.policies.flatMap(({ xacml }) => xacml.enginesFor(plain.type)),
      listed: this.facts.site && (this.facts.site.callers ?? []).filter((one) => one.country === plain.country),
    };
    const most = this.#work < MOST_WORK ? MOST_CASES : FEW_CASES;
    const conditional = new RuleIndex(scope.rules.filter(({ when }) => when));
    const ofRoles = new RuleIndex(scope.rules.filter((rule) => rule.for?.role));
    const callers: CallerCases[] = [];
    let [count, complete] = [0, true];
    const add = (found: { callers: Caller[]; complete: boolean }, limit = most): void => {
      complete &&= found.complete;
      for (const caller of found.callers) {
        if (count >= limit) return void (complete = false);
        const made = this.#casesOf(caller, plain, conditional, scope, limit - count);
        const all = made.dimensions.reduce((product, { values }) => product * values.length, 1);
        complete &&= made.cases.length === all && made.dimensions.every((one) => one.complete);
        count += made.cases.length;
        callers.push(made);
      }
    };
    for (const applications of applicationsIn(scope)) {
      if (count >= most) complete = false;
      else if (applications.length === 0 || isWanted(applications))
        add(withRoles(applications, ofRoles, scope.engines));
    }
    const others = (['platform', 'group'] as const)
      .filter((kind) => (kind === 'platform' ? this.isDelegable(plain.dataId) : scope.rules.some(({ share }) => share)))
      .map((kind) => ({ ...ANY_APPLICATION, kind }));
    add({ callers: others, complete: true }, count + most);
    if (this.hasProofs(question.type)) add(proofHoldersIn(scope.rules), count + most);
    const general = scope.rules.filter((rule) => !rule.for?.application).length;
    this.#work += count * (CASE_WORK.base + general + CASE_WORK.xacml * scope.engines.length);
    const allowed = new Set(
      scope.rules.flatMap(({ allow = [], emergency }) => (emergency ? [...allow, 'emergency'] : allow)),
    );
    const actions = RULED_ACTIONS.filter((action) => allowed.has(action));
    return { callers, rules: scope.rules, actions, sampled: this.#sampled(question), complete };
  }

  /** Whether any rule lets anyone delegate this data ID. */
  isDelegable(dataId: string): boolean {
    return this.#delegable.has(OTHER_DATA) || this.#delegable.has(fold(dataId));
  }

  #casesOf(
    caller: Caller,
    plain: PolicyRequest,
    conditional: RuleIndex<FiledRule>,
    scope: Scope,
    most: number,
  ): CallerCases {
    const request = { ...plain, ...this.#contextOf(caller, plain.country) };
    const traits = traitsOf(request);
    // A group is never asked where it is. Only the time varies for it.
    const whens = conditional
      .matching(traits)
      .map(({ when }) => (caller.kind === 'group' ? { time: when!.time } : when!));
    const key = JSON.stringify([plain.type, whens]);
    if (!this.#dimensions.has(key)) this.#dimensions.set(key, dimensionsOf(whens, scope.engines, this.facts, this.at));
    const varying: Dependency[] | undefined =
      caller.kind === 'group' ? ['time'] : caller.kind === 'proof' ? ['time', 'address', 'location'] : undefined;
    const dimensions = this.#dimensions.get(key)!.filter(({ name }) => varying?.includes(name) ?? true);
    const choices = productOf(
      dimensions.map(({ values }) => [...values.keys()]),
      most,
    );
    const cases = choices.map((choice) => {
      const { at = this.at, ...circumstance } = choice.reduce<Circumstance>(
        (merged, index, place) => ({ ...merged, ...dimensions[place]!.values[index] }),
        {},
      );
      return { request: { ...request, ...circumstance }, at, choice };
    });
    return { caller, dimensions, cases };
  }

  #contextOf({ kind, applications, roles, credential }: Caller, country: string): Partial<PolicyRequest> {
    const context = contextOf(
      { callers: this.facts.site?.callers },
      {
        name: applications[0] ?? UNNAMED,
        country,
        profile: { addresses: [], role: kind === 'proof' ? PROOF_TYPE : kind },
      },
      {
        roles: roles.map(([first]) => first!),
        authentication: kind === 'proof' ? AUTHENTICATION.key : AUTHENTICATION.certificate,
        revealed: credential && attributesNamed(credential),
      },
    );
    return { ...context, ...(kind === 'group' && { shared: true }), ...(kind === 'proof' && { type: PROOF_TYPE }) };
  }

  /** A value stands for all others where the cell fixes it, or where a case has been made for each that a policy lists. */
  #sampled({ type, countries, dataId }: CellQuestion): Sampled {
    const { site } = this.facts;
    const hasCalls = site?.ngsi !== false;
    return (input, listed) => {
      switch (input) {
        case 'time':
        case 'address':
        case 'certificate':
          return input;
        case 'path':
        case 'parameter':
          return hasCalls ? 'call' : undefined;
        case 'action':
          return hasCalls && !listed ? 'call' : undefined;
        case 'location':
          return listed ? undefined : input;
        case 'trust':
          return site ? undefined : input;
        case 'tenant':
        case 'servicePath':
          return site ? undefined : 'source';
        case 'application':
        case 'role':
          return listed ? undefined : 'name';
        case 'type':
          return listed || type !== OTHER_TYPES ? undefined : 'name';
        case 'country':
        case 'countryGroup':
          return listed || countries.length === 1 ? undefined : 'name';
        case 'resource':
          return listed || dataId !== OTHER_DATA ? undefined : 'name';
        case 'authentication':
          return undefined;
      }
    };
  }
}

/** The dimensions in which two cases that are otherwise the same have different results. */
export function variesWith({ dimensions, cases }: CallerCases, results: readonly unknown[]): Dependency[] {
  if (new Set(results).size < 2) return [];
  return dimensions
    .filter((_, place) =>
      classesOf(cases.keys(), (index) => cases[index]!.choice.toSpliced(place, 1).join()).some(
        (alike) => new Set(alike.map((index) => results[index])).size > 1,
      ),
    )
    .map(({ name }) => name);
}
