import { type Decidable, findAlgorithm } from '../combining.js';
import { XACML_LIMITS } from '../limits.js';
import { type Effect, failed, inDoubt, NOT_APPLICABLE, type Outcome } from '../outcome.js';
import { Evaluation } from '../request.js';
import { asIndeterminate, Indeterminate } from '../status.js';
import { XmlElement } from '../xml/read.js';
import type { Compilation } from './compilation.js';
import { compileDirectives } from './directives.js';
import { Expressions } from './expressions.js';
import { compileRule, originOf } from './rules.js';
import { compileTarget } from './targets.js';
import { acceptsVersion, compareVersions, versionOf } from './versions.js';

/** `depth` counts through references. */
type Compiled = Decidable & { depth: number };

/** The documents that may refer to one another, by the ids of their top elements. */
export class Repository {
  /** The latest version first. */
  readonly #byId = new Map<string, XmlElement[]>();
  readonly #compiled = new Map<XmlElement, Compiled | 'begun' | 'faulty'>();

  constructor(
    private readonly documents: readonly XmlElement[],
    private readonly compilation: Compilation,
  ) {
    for (const document of documents) {
      const { element, id } = originOf(document);
      const versions = this.#byId.get(`${element} ${id}`) ?? [];
      const twin = versions.find((other) => compareVersions(versionOf(other), versionOf(document)) === 0);
      if (twin) throw document.fault(`${twin.place.file} has the same id and version. Keep one.`);
      this.#byId.set(
        `${element} ${id}`,
        [...versions, document].sort((a, b) => compareVersions(versionOf(b), versionOf(a))),
      );
    }
  }

  /** The latest version of each document to which no other refers. */
  roots(): XmlElement[] {
    const referredIn = (element: XmlElement): string[] =>
      element.name.endsWith('IdReference')
        ? [keyOf(element)]
        : element.name === 'PolicySet'
          ? element.children.flatMap(referredIn)
          : [];
    const referred = new Set(this.documents.flatMap(referredIn));
    return [...this.#byId].flatMap(([key, [latest]]) => (referred.has(key) ? [] : latest!));
  }

  /** Undefined where it has faults, which the compilation keeps. */
  compile(document: XmlElement, above = 0): Compiled | undefined {
    if (!this.#compiled.has(document)) {
      this.#compiled.set(document, 'begun');
      this.#compiled.set(document, this.compilation.attempt(document, () => this.#policy(document, above)) ?? 'faulty');
    }
    const compiled = this.#compiled.get(document);
    return typeof compiled === 'object' ? compiled : undefined;
  }

  #policy(element: XmlElement, above: number): Compiled {
    const { compilation } = this;
    const tooDeep = (): Error =>
      element.fault(`Through their references, policies are nested deeper than the limit of ${XACML_LIMITS.depth}.`);
    if (above >= XACML_LIMITS.depth) throw tooDeep();
    const identity = { ...originOf(element), version: versionOf(element) };
    const isSet = element.name === 'PolicySet';
    const expressions = new Expressions(compilation, element);
    const applies = compilation.attempt(element, () => compileTarget(element.one('Target'), expressions))!;
    const direct = compilation.attempt(element, () => compileDirectives(element, identity, expressions))!;
    const combine = compilation.attempt(element, () =>
      findAlgorithm(isSet ? 'policy' : 'rule', element.required(isSet ? 'PolicyCombiningAlgId' : 'RuleCombiningAlgId')),
    )!;
    const members = element.children.flatMap((child): Compiled | [] => {
      const member = (): Compiled | undefined =>
        child.name === 'Rule'
          ? { ...compileRule(child, expressions), depth: 0 }
          : child.name.endsWith('IdReference')
            ? this.#referred(child, above + 1)
            : /^Policy(?:Set)?$/.test(child.name)
              ? this.#policy(child, above + 1)
              : undefined;
      return compilation.attempt(child, member) ?? [];
    });
    const depth = 1 + members.reduce((most, member) => Math.max(most, member.depth), 0);
    if (depth > XACML_LIMITS.depth) throw tooDeep();

    const decide = (run: Evaluation): Outcome => {
      let error: Indeterminate | undefined;
      try {
        if (!applies(run)) return NOT_APPLICABLE;
      } catch (thrown) {
        run.spend(20);
        error = asIndeterminate(thrown);
      }
      const outcome = combine(members, run, identity);
      if (outcome === NOT_APPLICABLE || outcome.error) return outcome;
      // A target that cannot be told leaves in doubt whatever the members have decided.
      if (error) return failed(inDoubt(outcome.decision as Effect), error, identity);
      if (run.request.returnPolicyIds) run.applicable.add(identity);
      return direct(outcome, run);
    };
    return { origin: identity, applies, decide, depth };
  }

  #referred(reference: XmlElement, above: number): Compiled | undefined {
    const versions = this.#byId.get(keyOf(reference));
    const accepts = acceptsVersion(reference);
    const found = versions?.find((document) => accepts(versionOf(document)));
    const named = `the ${reference.name.replace('IdReference', '')} ${JSON.stringify(reference.text.trim().slice(0, 200))}`;
    if (!found)
      throw reference.fault(
        versions
          ? `No version of ${named} fits. There is ${versions.map(versionOf).join(', ')}.`
          : `No file holds ${named}.`,
      );
    if (this.#compiled.get(found) === 'begun')
      throw reference.fault(`This reference closes a cycle: ${named} comes to refer to itself.`);
    return this.compile(found, above);
  }
}

function keyOf({ name, text }: XmlElement): string {
  return `${name.replace('IdReference', '')} ${text.trim()}`;
}
