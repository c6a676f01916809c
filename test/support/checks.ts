import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { hurry } from './pace.js';

/** The error with which some work fails, once its code (and wording) has been checked. */
export async function refused(work: Promise<unknown> | (() => unknown), code: string, wording?: RegExp) {
  const error = await (async () => (typeof work === 'function' ? work() : work))().then(
    () => assert.fail(`expected ${code}, but it succeeded`),
    (thrown) => thrown,
  );
  assert.equal(error.code, code, error.stack);
  if (wording) assert.match(error.message, wording);
  return error;
}

/**
 * Waits for something that a background task brings about. It never waits for a deadline: tests move the clock.
 * Give an `assert.ok` here a message: to make one, Node searches the transpiled source, which can take a minute.
 */
export async function eventually<T>(check: () => T | Promise<T>): Promise<T> {
  for (let tries = 0; ; tries++) {
    try {
      return await check();
    } catch (error) {
      if (tries === 400) throw error;
      hurry();
      await sleep(50);
    }
  }
}

export async function all<T>(rows: AsyncIterable<T>): Promise<T[]> {
  const taken: T[] = [];
  for await (const row of rows) taken.push(row);
  return taken;
}
