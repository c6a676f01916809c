// How often the parties in this process poll. At their usual rates an idle world takes a tenth of a core, and a test that
// waits for a poll loses a second. So they poll seldom, except while a test waits for them.
import type { ServiceOptions } from '../../runtime/service.js';

const RESTING_MS = 3000;
const HURRIED_MS = 200;

/** Shorter pauses belong to the feed of invalidations, which must stay prompt; longer ones to sweeps, which no test waits for. */
const isPoll = (usualMs: number) => usualMs >= 250 && usualMs <= 1000;

let waiters = 0;
const resting = new Set<() => void>();

export const PACE: Pick<ServiceOptions, 'sleep'> = {
  sleep: (usualMs, signal) =>
    new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const ms = isPoll(usualMs) ? (waiters > 0 ? HURRIED_MS : RESTING_MS) : usualMs;
      const wake = () => {
        clearTimeout(timer);
        resting.delete(wake);
        signal.removeEventListener('abort', wake);
        if (signal.aborted) reject(signal.reason);
        else resolve();
      };
      const timer = setTimeout(wake, ms);
      signal.addEventListener('abort', wake);
      if (ms === RESTING_MS) resting.add(wake);
    }),
};

/** Has the parties poll at once, and then quickly, until this wait is over. */
export async function hurrying<T>(wait: () => Promise<T>) {
  waiters++;
  for (const wake of resting) wake();
  try {
    return await wait();
  } finally {
    waiters--;
  }
}
