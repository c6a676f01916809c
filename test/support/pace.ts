/** The parties' polls have pauses of up to this long. Longer pauses are those of sweeps, which tests do not wait for. */
const LONGEST_POLL_MS = 1000;
const HURRIED_POLL_MS = 100;

let hurriedUntil = 0;

/** Makes the parties in this process poll faster for a moment. To poll fast all the time would cost more than it saves. */
export function hurry() {
  hurriedUntil = performance.now() + 200;
}

export function pauseOf(usualMs: number) {
  return usualMs <= LONGEST_POLL_MS && performance.now() < hurriedUntil ? Math.min(usualMs, HURRIED_POLL_MS) : usualMs;
}
