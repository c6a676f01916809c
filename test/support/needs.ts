import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';

export const ROOT = resolve(import.meta.dirname, '../..');
export const SHARED = resolve(ROOT, process.env.SEKISHO_TEST_DATA ?? '../shared');

const PRESENT = {
  'shared data': () => existsSync(join(SHARED, 'federation/federation.yaml')),
  prlimit: () => spawnSync('prlimit', ['--version']).status === 0,
  'the /proc of Linux': () => existsSync('/proc/self/mem'),
  openssl: () => spawnSync('openssl', ['version']).status === 0,
};

/** Skips the running test or suite on a machine that lacks something. In CI that is a failure. */
export function needs(context, what: keyof typeof PRESENT) {
  if (PRESENT[what]()) return;
  if (process.env.CI) throw new Error(`CI must provide: ${what}`);
  const running = context.runnable();
  (running.type === 'hook' ? running.parent : running).lacks = what;
  context.skip();
}
