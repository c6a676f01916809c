import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';

export const ROOT = resolve(import.meta.dirname, '../..');
export const SHARED = resolve(ROOT, process.env.SEKISHO_TEST_DATA ?? '../shared');

export function chromiumPath() {
  const names = ['chromium', 'chromium-browser', 'google-chrome'];
  const onPath = (process.env.PATH ?? '').split(delimiter).flatMap((folder) => names.map((name) => join(folder, name)));
  return [process.env.SEKISHO_TEST_BROWSER ?? '', ...onPath].find((path) => existsSync(path));
}

const PRESENT = {
  'shared data': () => existsSync(join(SHARED, 'federation/federation.yaml')),
  browser: () => chromiumPath() !== undefined,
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
