import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { freePort } from '../../cli/federation/layout.js';
import { eventually } from './checks.js';
import { folderWith, writeFiles } from './files.js';
import { pgbouncerPath } from './needs.js';
import { type Postgres, serverUser } from './postgres.js';

/** A pooler of the tests' own, on loopback. But for `settings`, it has PgBouncer's defaults. */
export async function startPgbouncer(postgres: Postgres, ...settings: string[]) {
  const [folder, port] = [folderWith(), await freePort()];
  const lines = [
    '[databases]',
    `* = host=127.0.0.1 port=${postgres.port}`,
    '[pgbouncer]',
    'listen_addr = 127.0.0.1',
    `listen_port = ${port}`,
    'unix_socket_dir =',
    'auth_type = trust',
    `auth_file = ${join(folder, 'users')}`,
  ];
  writeFiles(folder, { users: '"sekisho" ""\n', 'pgbouncer.ini': [...lines, ...settings, ''].join('\n') });
  chmodSync(folder, 0o755);
  const pooler = spawn(pgbouncerPath()!, [join(folder, 'pgbouncer.ini')], { ...serverUser(), stdio: 'ignore' });
  await eventually(async () => {
    const probe = connect(port, '127.0.0.1');
    await once(probe, 'connect');
    probe.destroy();
  });
  return {
    url: `postgres://sekisho@127.0.0.1:${port}/postgres`,
    async stop() {
      if (pooler.kill('SIGKILL')) await once(pooler, 'exit');
    },
  };
}
