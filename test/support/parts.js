/* global before */

/** `npm test` leaves out the suites that have this in their title. */
export const TEST_ALL_MARK = '[test:all]';

/** Marks the suite that is being defined. It is for suites that need a second database or a browser, or that crash a party. */
export function leaveToTestAll() {
  // Mocha gives no other handle on that suite than through a hook.
  const suite = before(() => undefined).parent;
  if (!suite.fullTitle().includes(TEST_ALL_MARK)) suite.title += ` ${TEST_ALL_MARK}`;
}
