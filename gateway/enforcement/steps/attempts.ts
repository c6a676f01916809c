import { codeOf, SekishoError } from '../../../protocol/errors.js';

const ATTEMPTS = 4;

/** What an attempt comes to where a withdrawal, a revocation or a load was acknowledged before it could be recorded. */
export const OVERTAKEN = Symbol('overtaken');

/** Makes an attempt again for as long as it is overtaken. */
export async function untilSettled<T>(attempt: () => Promise<T | typeof OVERTAKEN>): Promise<T> {
  for (let count = 0; count < ATTEMPTS; count++) {
    const result = await attempt();
    if (result !== OVERTAKEN) return result;
  }
  throw new SekishoError('source-unavailable', 'Consent or the tables kept changing during the request. Try again.');
}

/** Of several data IDs, leaves out those that policy denies. Throws the first denial if that is all of them. */
export async function eachAllowed<Given, Result>(
  all: readonly Given[],
  open: (one: Given) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  let denial: Error | undefined;
  for (const one of all) {
    try {
      results.push(await open(one));
    } catch (error) {
      if (codeOf(error) !== 'policy-denied') throw error;
      denial ??= error as Error;
    }
  }
  if (denial && results.length === 0) throw denial;
  return results;
}
