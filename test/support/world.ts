import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { pino } from 'pino';
import { parse, stringify } from 'yaml';
import { moveToPostgres } from '../../cli/databases.js';
import { initFederation } from '../../cli/federation/init.js';
import { using } from '../../cli/homes.js';
import { Client } from '../../client/index.js';
import { type GatewayHome, openGatewayHome } from '../../gateway/app/home.js';
import { serveGateway } from '../../gateway/app/serve.js';
import { setConsent } from '../../gateway/features/choices/set-consent.js';
import { loadLocalPolicy } from '../../gateway/policy/local.js';
import { servePlatform } from '../../global-platform/serve.js';
import { readPolicyFolder } from '../../policies/tables/folder.js';
import { type Authority, openAuthority } from '../../privacy-ca/home.js';
import { serveCa } from '../../privacy-ca/serve.js';
import { all } from './checks.js';
import { ok } from './command.js';
import { folderWith, writeFiles } from './files.js';
import { furnish, takeBack } from './fixtures.js';
import { pauseOf } from './pace.js';
import { store } from './postgres.js';

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

export function smallFederation(): any {
  return {
    model: {
      steps: { owner: 'string', day: 'date', count: 'integer', note: 'string' },
      weight: { owner: 'string', kg: 'number' },
      rain: { day: 'date', mm: 'number' },
    },
    countries: {
      GB: { policy: 'gb' },
      JP: { policy: 'jp', suite: 'camellia-256-ctr+hmac-sha256' },
      US: { policy: 'us' },
    },
    platform: { country: 'JP' },
    gateways: {
      london: {
        country: 'GB',
        policy: 'london',
        owners: { file: 'owners.csv', attributes: { age: 'integer' } },
        data: { steps: { file: 'steps.csv' }, weight: { file: 'weight.csv' }, rain: { file: 'london-rain.csv' } },
      },
      tokyo: { country: 'JP', data: { rain: { file: 'tokyo-rain.csv' } } },
    },
    applications: {
      lab: { country: 'JP', type: 'research', wants: { GB: ['steps', 'weight', 'rain'], JP: ['rain'] } },
      rival: { country: 'JP', type: 'research', wants: { GB: ['steps'] } },
      ads: { country: 'US', type: 'marketing', wants: { GB: ['steps', 'rain'], JP: ['rain'] } },
    },
  };
}

/** Owners a and c said Yes; b said No; d is blank; e is absent; and one row has no owner. */
export const SMALL_FILES = {
  'gb/expiry.csv': 'Rule,steps,weight,rain\nUK basic policy,JP 2h,JP 0,* 30days\n',
  'gb/privacy.csv': 'Rule,rain,*\nUK basic policy,Non-privacy,Privacy\n',
  'gb/cache.csv': 'Rule,steps,rain\nUK basic policy,1day,1day\n',
  'jp/expiry.csv': 'Rule,rain\nJapan basic policy,JP 1wk\n',
  'jp/privacy.csv': 'Rule,rain\nJapan basic policy,Non-privacy\n',
  'jp/certify.csv':
    'Application type,Country,Data IDs,Valid for\nresearch,GB,steps weight rain,90days\nresearch,JP,rain,90days\n',
  'us/certify.csv': 'Application type,Country,Data IDs,Valid for\nmarketing,*,steps rain,7days\n',
  'london/research/consent.csv': 'Owner,steps,weight\na,Yes,Yes\nb,No,Yes\nc,Yes,No\nd,,Yes\n',
  'owners.csv': 'id,age\na,30\nb,45\nc,50\nd,60\n',
  'steps.csv': [
    'owner,day,count,note',
    'c,2026-01-01,300,row-c1',
    'a,2026-01-01,100,row-a1',
    'b,2026-01-01,200,row-b1',
    'd,2026-01-01,400,row-d1',
    'e,2026-01-01,500,row-e1',
    ',2026-01-01,600,row-nobody',
    'a,2026-01-02,,row-a2',
    'c,2026-01-02,100,row-c2',
    'b,2026-01-02,900,row-b2\n',
  ].join('\n'),
  'weight.csv': 'owner,kg\na,60.5\n',
  'london-rain.csv': 'day,mm\n2026-01-01,1.5\n2026-01-03,0\n2026-01-05,\n',
  'tokyo-rain.csv': 'day,mm\n2026-01-02,7\n2026-01-04,0.5\n',
};

export const CONSENTED_NOTES = ['row-a1', 'row-a2', 'row-c1', 'row-c2'];

/** Takes out these gateways, and these countries' CAs with their applications. */
function leaveOut({ countries, gateways, applications }, names: string[]) {
  for (const name of names) delete (name in countries ? countries : gateways)[name];
  for (const [name, { country }] of Object.entries<any>(applications))
    if (names.includes(country)) delete applications[name];
}

const SERVE = { ca: serveCa, gateway: serveGateway, platform: servePlatform };

/** A whole federation in this process: real HTTPS on loopback and real databases, under a clock that the test moves. */
export class World {
  now = Date.now();
  clock = () => this.now;
  notes: string[] = [];
  logs: Record<string, any[]> = {};
  parties: Awaited<ReturnType<typeof initFederation>> = [];
  federation = smallFederation();
  folder = folderWith(SMALL_FILES);
  state = join(this.folder, 'state');
  postgres = store.postgres;
  /** The URLs of the parties that are in PostgreSQL. */
  databases: Record<string, string> = {};
  #services = new Map();
  #clients: Client[] = [];

  /**
   * `edit` changes the small federation, and `files` are laid over its files. Its clock starts `ago`. It is quicker `without`
   * the parties that a test does not need.
   */
  static async create({
    files = {},
    edit = (federation: any): unknown => federation,
    ago = 0,
    without = [] as string[],
  } = {}) {
    const world = new World();
    world.now -= ago;
    edit(world.federation);
    leaveOut(world.federation, without);
    await furnish(world, JSON.stringify([world.federation, files, ago]), () => world.#makeHomes(files));
    await world.#moveDatabases();
    return world;
  }

  static async running(options?: Parameters<typeof World.create>[0]) {
    const world = await World.create(options);
    // Servers left running would keep the test run from ending.
    await world.start().catch((error) => world.stop().then(() => Promise.reject(error)));
    return world;
  }

  /** Runs `init`. On a world that has its homes, that applies these files and any change to the federation. */
  async init(files = {}) {
    await this.#makeHomes(files);
    await this.#moveDatabases();
  }

  async #makeHomes(files) {
    this.write({ 'federation.yaml': stringify(this.federation), ...files });
    const options = { clock: this.clock, note: (text: string) => void this.notes.push(text), onProgress() {} };
    this.parties = await initFederation(join(this.folder, 'federation.yaml'), this.state, options);
  }

  async #moveDatabases() {
    for (const { name, role, home } of this.parties) {
      if (!this.postgres || role === 'application' || this.databases[name]) continue;
      await moveToPostgres(home, (this.databases[name] = this.postgres.newSchema()));
      rmSync(join(home, 'sekisho.db.moved'));
    }
  }

  write(files) {
    writeFiles(this.folder, files);
  }

  /** A CA goes by its country. */
  party(name: string) {
    return this.parties.find((party) => party.name === name)!;
  }

  home(name: string) {
    return this.party(name).home;
  }

  configure(name: string, settings: object) {
    const config = parse(readFileSync(join(this.home(name), 'config.yaml'), 'utf8'));
    writeFiles(this.home(name), { 'config.yaml': stringify({ ...config, ...settings }) });
  }

  /** These parties, or all. */
  async start(...names: string[]) {
    for (const { role, name, home } of this.parties) {
      if (role === 'application' || (names.length > 0 && !names.includes(name))) continue;
      const log = pino({}, { write: (line) => void (this.logs[name] ??= []).push(JSON.parse(line)) });
      this.#services.set(name, await SERVE[role](home, { clock: this.clock, log, pauseOf }));
    }
  }

  async stop(...names: string[]) {
    if (names.length === 0) for (const client of this.#clients.splice(0)) client.close();
    for (const name of names.length > 0 ? names : [...this.#services.keys()].reverse()) {
      await this.#services.get(name)?.stop();
      this.#services.delete(name);
    }
  }

  get isRunning() {
    return this.#services.size > 0;
  }

  async restart(name: string) {
    await this.stop(name);
    await this.start(name);
  }

  client(name = 'lab') {
    const client = new Client({ home: this.home(name), clock: this.clock, patience: 0 });
    this.#clients.push(client);
    return client;
  }

  async query(dataId: string, options = {}, application = 'lab') {
    const result = this.client(application).query(dataId, options);
    const rows = await all(result);
    return {
      rows,
      notes: rows.map((row) => row.note),
      sources: result.sources,
      cached: result.sources.every(({ cached }) => cached),
    };
  }

  consent(owner: string, yes: boolean, dataId = 'steps', type = 'research', more = {}) {
    return this.atGateway((home) => setConsent(home, { owner, type, dataId, ...more }, yes));
  }

  /** Puts these in force as london's rules. */
  rules(rules: object[]) {
    this.write({ 'london/rules.yaml': stringify(rules) });
    return this.atGateway(async (gateway) =>
      loadLocalPolicy(gateway, await readPolicyFolder(join(this.folder, 'london'), { model: gateway.config.model })),
    );
  }

  /** Runs the built command on a party's home, and returns once it has been acknowledged. */
  run(name: string, ...args: string[]) {
    return ok(...args, '--home', this.home(name), this.env);
  }

  get env() {
    return {};
  }

  /** Does what a command would, under the test's clock. */
  atGateway<T>(work: (gateway: GatewayHome) => Promise<T>, name = 'london') {
    return using(openGatewayHome(this.home(name), this.clock), work);
  }

  atCa<T>(country: string, work: (authority: Authority) => Promise<T>) {
    return using(openAuthority(this.home(country), this.clock), work);
  }

  /** Reads or changes a party's database behind its back. */
  sql(name: string, text: string): any {
    if (this.databases[name]) return this.postgres!.sql(this.databases[name], text);
    const db = new Sqlite(join(this.home(name), 'sekisho.db'));
    try {
      const statement = db.prepare(text);
      return statement.reader ? statement.all() : statement.run();
    } finally {
      db.close();
    }
  }

  /** Makes a store fail at each insert into a table that meets a condition. Returns the way to mend it. */
  breakInserts(name: string, table: string, when = '1 = 1') {
    const [create, drop] = this.databases[name]
      ? [
          `create or replace function fault() returns trigger language plpgsql as $$ begin raise 'disk on fire'; end $$;
           create trigger fault before insert on ${table} for each row when (${when}) execute function fault()`,
          `drop trigger fault on ${table}`,
        ]
      : [
          `create trigger fault before insert on ${table} when ${when} begin select raise(abort, 'disk on fire'); end`,
          'drop trigger fault',
        ];
    this.sql(name, create);
    return () => this.sql(name, drop);
  }

  disclosures(gateway = 'london') {
    return this.entries(gateway).filter(({ kind }) => kind === 'disclosure');
  }

  /** The audit log, with the pseudonyms in place of each commitment to them. */
  entries(gateway = 'london') {
    return this.sql(gateway, 'select entry, owners from audit order by position').map(({ entry, owners }) => ({
      ...JSON.parse(entry),
      owners: owners?.split(' ').filter(Boolean),
    }));
  }
}

/** A running world for each test of a suite, or one for all of them. */
export function useWorld(scope: 'each' | 'all', options?: Parameters<typeof World.create>[0]) {
  const holder = {} as { world: World };
  (scope === 'each' ? beforeEach : before)(async () => void (holder.world = await World.running(options)));
  (scope === 'each' ? afterEach : after)(async () => {
    await holder.world?.stop();
    if (scope === 'all') takeBack(holder.world);
  });
  return holder;
}
