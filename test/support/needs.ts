import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { delimiter, dirname, join, resolve } from 'node:path';

export const ROOT = resolve(import.meta.dirname, '../..');
export const SHARED = resolve(ROOT, process.env.SEKISHO_TEST_DATA ?? '../shared');

function programAt(first: string[], ...names: string[]) {
  const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin'];
  return [...first, ...folders.flatMap((folder) => names.map((name) => join(folder, name)))].find((path) =>
    existsSync(path),
  );
}

export const chromiumPath = () =>
  programAt([process.env.SEKISHO_TEST_BROWSER ?? ''], 'chromium', 'chromium-browser', 'google-chrome');
export const softHsmModule = () =>
  programAt(['/usr/lib/softhsm/libsofthsm2.so', '/usr/local/lib/softhsm/libsofthsm2.so']);
export const nginxPath = () => programAt([], 'nginx');
export const pgbouncerPath = () => programAt([], 'pgbouncer');

export const mariadbPaths = () => [programAt([], 'mariadb-install-db'), programAt([], 'mariadbd')];

/** Debian keeps the server's programs off the PATH. */
export function postgresFolder() {
  const versions = existsSync('/usr/lib/postgresql') ? readdirSync('/usr/lib/postgresql') : [];
  const server = programAt(
    versions.map((version) => `/usr/lib/postgresql/${version}/bin/initdb`),
    'initdb',
  );
  return server && dirname(server);
}

const PRESENT = {
  'shared data': () => existsSync(join(SHARED, 'federation/federation.yaml')),
  browser: () => chromiumPath() !== undefined,
  PostgreSQL: () => postgresFolder() !== undefined,
  MariaDB: () => mariadbPaths().every(Boolean),
  PgBouncer: () => pgbouncerPath() !== undefined,
  nginx: () => nginxPath() !== undefined,
  prlimit: () => spawnSync('prlimit', ['--version']).status === 0,
  'the /proc of Linux': () => existsSync('/proc/self/mem'),
  bash: () => programAt([], 'bash') !== undefined,
  libcoap: () => programAt([], 'coap-client-notls') !== undefined,
  SoftHSM: () => softHsmModule() !== undefined && programAt([], 'softhsm2-util') !== undefined,
  openssl: () => spawnSync('openssl', ['version']).status === 0,
};

/** Skips the running test or suite on a machine that lacks something. In CI that is a failure. */
export function needs(context, what: keyof typeof PRESENT) {
  if (PRESENT[what]()) return;
  if (process.env.CI) throw new Error(`CI must provide: ${what}`);
  const running = context.runnable();
  // The reporter is in another process, and learns the reason from the title.
  (running.type === 'hook' ? running.parent : running).title += ` [lacks ${what}]`;
  context.skip();
}
