import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { freePort } from '../../cli/federation/layout.js';
import { eventually } from './checks.js';
import { started } from './command.js';
import { folderWith } from './files.js';
import type { Fleet } from './fleet.js';
import { nginxPath, ROOT } from './needs.js';

/** nginx calls from an address of its own, so that a test can also call a replica directly. */
const PROXY = '127.0.0.2';

/** Two replicas of a party, behind nginx at the party's own URL. The configuration is the one that the docs offer. */
export class Replicas {
  ports: number[] = [];
  monitoring: number[] = [];
  processes: Awaited<ReturnType<typeof started>>[] = [];
  #nginx;

  constructor(
    private fleet: Fleet,
    private name: string,
  ) {}

  static async up(fleet: Fleet, name: string, country: string) {
    const replicas = new Replicas(fleet, name);
    replicas.ports = [await freePort(), await freePort()];
    replicas.monitoring = [await freePort(), await freePort()];
    fleet.configure(name, { proxies: [PROXY], console: undefined });
    await Promise.all([replicas.start(0), replicas.start(1)]);
    await replicas.#balance(country);
    return replicas;
  }

  urlOf(replica: number) {
    return `https://127.0.0.1:${this.ports[replica]}`;
  }

  async start(replica: number) {
    const [listen, monitoring] = [this.ports, this.monitoring].map((ports) => `127.0.0.1:${ports[replica]}`);
    const home = this.fleet.home(this.name);
    this.processes[replica] = await started('serve', '--home', home, '--listen', listen, '--monitoring', monitoring);
  }

  async readiness(replica: number) {
    return (await fetch(`http://127.0.0.1:${this.monitoring[replica]}/readyz`)).status;
  }

  /** How many Get Data requests this replica has answered since it started. */
  async answered(replica: number) {
    const metrics = await (await fetch(`http://127.0.0.1:${this.monitoring[replica]}/metrics`)).text();
    return Number(/^sekisho_request_seconds_count\{route="get-data",outcome="ok"\} (\d+)/m.exec(metrics)?.[1] ?? 0);
  }

  async stop() {
    if (this.#nginx?.kill()) await once(this.#nginx, 'exit');
    await Promise.all(this.processes.map((replica) => replica.stop()));
  }

  async #balance(country: string) {
    const { port } = new URL(this.fleet.party(this.name).url!);
    const site = readFileSync(join(ROOT, 'examples/deployment/nginx.conf'), 'utf8')
      .replace(/10\.0\.0\.1([12]):8444/g, (_, n) => `127.0.0.1:${this.ports[n - 1]} fail_timeout=1s`)
      .replace('listen 8443', `listen 127.0.0.1:${port}`)
      .replaceAll('/var/lib/sekisho/london', this.fleet.home(this.name))
      .replaceAll('GB.pem', `${country}.pem`)
      // nginx matches no IP address, and falls back on the common name.
      .replace('gateway.london.example;', `${this.name}; proxy_bind ${PROXY};`);
    const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((use) => `${use}_temp_path ${use};`);
    const folder = folderWith({
      'nginx.conf': `daemon off; master_process off; pid nginx.pid; events {}
        http { access_log off; ${temporary.join(' ')}\n${site} }`,
    });
    this.#nginx = spawn(nginxPath()!, ['-p', folder, '-c', 'nginx.conf', '-e', 'error.log'], { stdio: 'ignore' });
    await eventually(async () => {
      const socket = connect(Number(port), '127.0.0.1');
      await once(socket, 'connect').finally(() => socket.destroy());
    });
  }
}
