import { nearest } from '../../protocol/input/suggest.js';

export const STATUS_PREFIX = 'urn:oasis:names:tc:xacml:1.0:status:';

/** An attribute, as a policy asks for it. */
export interface Designator {
  category: string;
  id: string;
  dataType: string;
  issuer: string | undefined;
}

/** Why something has no value. While compiling, it is a fault of the policy. */
export class Indeterminate extends Error {
  constructor(
    message: string,
    readonly code: 'processing-error' | 'syntax-error' | 'missing-attribute' = 'processing-error',
    readonly missing?: Designator,
  ) {
    // A stack would cost more than the whole decision.
    const { stackTraceLimit } = Error;
    Error.stackTraceLimit = 0;
    super(message);
    Error.stackTraceLimit = stackTraceLimit;
  }
}

/** For a `catch`: anything else goes on its way. */
export function asIndeterminate(error: unknown): Indeterminate {
  if (error instanceof Indeterminate) return error;
  throw error;
}

/** It is no Indeterminate, so that no combining algorithm can pass over it. */
export class OutOfSteps extends Error {}

/** Bounds the work of one decision, or of one load. */
export class Budget {
  constructor(private left: number) {}

  spend(steps: number): void {
    if ((this.left -= steps) < 0) throw new OutOfSteps();
  }
}

/** Identifiers are long and alike, so a slip is looked for in their last parts. */
export function unknownId(what: string, id: string, known: Iterable<string>): Indeterminate {
  const endOf = (one: string): string => one.split(/[:#]/).at(-1)!;
  const all = [...known];
  const near = nearest(endOf(id), all.map(endOf));
  const meant = all.find((one) => endOf(one) === near);
  return new Indeterminate(
    `There is no ${what} ${JSON.stringify(id.slice(0, 200))}.${meant ? ` Did you mean ${meant}?` : ''}`,
  );
}
