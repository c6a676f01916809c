import { InputError, Issues } from '../../../protocol/input/issues.js';
import { XACML_LIMITS } from '../limits.js';
import type { Origin } from '../outcome.js';
import { Budget, type Designator, Indeterminate } from '../status.js';
import { XmlElement } from '../xml/read.js';

/** What one load shares among its files. */
export class Compilation extends Budget {
  readonly issues = new Issues();
  /** Every attribute that some policy asks for. */
  readonly designators = new Map<string, Designator & { slot: number }>();
  /** The obligations that a Permit may carry. */
  readonly obligations: { id: string; origin: Origin }[] = [];
  #slots = 0;

  constructor() {
    super(XACML_LIMITS.loadSteps);
  }

  newSlot(): number {
    return this.#slots++;
  }

  /** Keeps the fault of one part, and goes on to the others. Nothing that is built around such a gap is ever run. */
  attempt<T>(element: XmlElement, work: () => T): T | undefined {
    try {
      return at(element, work);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      for (const issue of error.issues) this.issues.add(issue, issue.message, issue.found);
      this.spend(20_000);
      return undefined;
    }
  }
}

/** Gives a fault the place of this element, unless it has one. */
export function at<T>(element: XmlElement, work: () => T, lead = ''): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof Indeterminate ? element.fault(lead + error.message) : error;
  }
}
