import { InputError } from '../../protocol/input/issues.js';
import { type Decidable, denyOverrides } from './combining.js';
import { Compilation } from './compile/compilation.js';
import { Repository } from './compile/policies.js';
import { XACML_LIMITS } from './limits.js';
import { failed, NOT_APPLICABLE, type Outcome, type PolicyIdentity } from './outcome.js';
import { clockKindOf, Evaluation, Trace, type XacmlRequest } from './request.js';
import { type Designator, Indeterminate, OutOfSteps } from './status.js';
import { checkGrammar } from './xml/grammar.js';
import { parseXml, XmlElement } from './xml/read.js';

export interface XacmlResult extends Outcome {
  /** The policies that applied, where the request asked for them. */
  readonly policies?: readonly PolicyIdentity[];
  readonly overlooked?: Outcome;
}

export function parsePolicy(text: string, file: string): XmlElement {
  const root = parseXml(text, file);
  checkGrammar(root, ['Policy', 'PolicySet']);
  return root;
}

/** Policies that have been checked and compiled. */
export class Engine {
  readonly roots: readonly Decidable[];
  /** Whether a decision can change with the time alone. */
  readonly readsClock: boolean;
  readonly obligations: Compilation['obligations'];

  /**
   * Begins at `root`; without one, at all documents to which no other refers, combined by deny-overrides.
   * Throws an InputError with every fault.
   */
  constructor(
    readonly documents: readonly XmlElement[],
    root?: XmlElement,
  ) {
    const compilation = new Compilation();
    const repository = new Repository(documents, compilation);
    try {
      for (const document of root ? [root] : documents) repository.compile(document);
    } catch (error) {
      if (!(error instanceof OutOfSteps)) throw error;
      compilation.issues.throwIfAny();
      throw new InputError([
        {
          file: (root ?? documents[0]!).place.file,
          message: 'The regular expressions of these policies pass the limit on the work of one load.',
        },
      ]);
    }
    compilation.issues.throwIfAny();
    this.roots = (root ? [root] : repository.roots()).map((document) => repository.compile(document)!);
    this.readsClock = [...compilation.designators.values()].some(({ category, id }) => clockKindOf(category, id));
    this.obligations = compilation.obligations;
  }

  /** `at` is the current time, unless the request gives its own. */
  decide(request: XacmlRequest, at: number): XacmlResult {
    return this.#run(new Evaluation(request, at));
  }

  /** A decision, with the attributes on which it rests. Other values for any others would leave it as it is. */
  trace(request: XacmlRequest, at: number): { result: XacmlResult; reads: Designator[] } {
    const trace = new Trace();
    const result = this.#run(new Evaluation(request, at, trace));
    return {
      result,
      reads: [...(result.decision === 'Deny' ? new Set([...trace.path, ...trace.inVariables]) : trace.all)],
    };
  }

  #run(run: Evaluation): XacmlResult {
    const { request } = run;
    const [first, second] = this.roots;
    try {
      const { decision, error, directives, by } = !first
        ? NOT_APPLICABLE
        : second
          ? denyOverrides(this.roots, run, first.origin)
          : first.decide(run);
      return {
        decision,
        error,
        directives,
        by,
        overlooked: run.overlooked,
        policies: request.returnPolicyIds ? [...run.applicable] : undefined,
      };
    } catch (error) {
      if (!(error instanceof OutOfSteps)) throw error;
      return failed(
        'Indeterminate{DP}',
        new Indeterminate(`The decision passed the limit of ${XACML_LIMITS.decisionSteps} steps.`),
      );
    }
  }
}
