import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { LRUCache } from 'lru-cache';
import { type PartyConfig, readConfig } from '../../home/config.js';
import type { Role } from '../../protocol/certificates/profile.js';
import { codeOf } from '../../protocol/errors.js';
import type { ServerConfig } from '../../runtime/config.js';
import type { ConsoleSettings } from '../../runtime/console/settings.js';
import { CONFIG_SCHEMAS, isHome } from '../homes.js';
import type { Federation } from './file.js';

export interface Party {
  role: Exclude<Role, 'device'>;
  /** A CA goes by its country. */
  name: string;
  country: string;
  home: string;
  /** Empty for an application. */
  url: string;
  /** A gateway's or a CA's. */
  console?: ConsoleSettings;
  /** Its configuration from an earlier run, whose other settings are kept. */
  earlier: object;
}

const FOLDERS = { ca: 'cas', gateway: 'gateways', application: 'apps' };

/** Gives each party its home and its address. One that exists keeps its port. */
export async function layOut(federation: Federation, state: string, consoleScheme = 'https'): Promise<Party[]> {
  const party = (role: Party['role'], name: string, country: string): Party => {
    const home = role === 'platform' ? join(state, 'platform') : join(state, FOLDERS[role], name);
    const earlier: Partial<PartyConfig & ServerConfig & Pick<Party, 'console'>> = isHome(home)
      ? readConfig(home, role, CONFIG_SCHEMAS[role]).written
      : {};
    return { role, name, country, home, url: earlier.url ?? '', console: earlier.console, earlier };
  };
  const parties = [
    ...Object.keys(federation.countries).map((country) => party('ca', country, country)),
    ...Object.entries(federation.gateways).map(([name, { country }]) => party('gateway', name, country)),
    party('platform', 'platform', federation.platform.country),
    ...Object.entries(federation.applications).map(([name, { country }]) => party('application', name, country)),
  ];
  const taken = new Set(parties.flatMap((one) => [one.url, one.console?.url]).map((url) => url && new URL(url).port));
  const newAddress = async (): Promise<string> => {
    const port = String(await freePort());
    return taken.has(port) ? newAddress() : (taken.add(port), `127.0.0.1:${port}`);
  };
  for (const server of parties.filter(({ role }) => role !== 'application')) {
    server.url ||= `https://${await newAddress()}`;
    if (server.role !== 'platform') server.console ??= { url: `${consoleScheme}://${await newAddress()}` };
  }
  return parties;
}

/** Homes from an earlier run that the federation file no longer has. */
export function strayHomes(parties: Party[], state: string): Pick<Party, 'role' | 'name' | 'home'>[] {
  return Object.entries(FOLDERS).flatMap(([role, folder]) =>
    (existsSync(join(state, folder)) ? readdirSync(join(state, folder)) : [])
      .map((name) => ({ role: role as Party['role'], name, home: join(state, folder, name) }))
      .filter(({ home }) => isHome(home) && !parties.some((party) => party.home === home)),
  );
}

/** A port that has been handed out looks free until its server starts. */
const handedOut = new LRUCache<number, true>({ max: 5000 });

/** From below the range that systems hand to outgoing connections, so that it is still free at the next start. */
export async function freePort(): Promise<number> {
  for (;;) {
    const port = randomInt(12_000, 32_000);
    if (handedOut.has(port) || !claim(port)) continue;
    handedOut.set(port, true);
    if (await isFree(port)) return port;
  }
}

export async function isFree(port: number): Promise<boolean> {
  const probe = createServer();
  try {
    await once(probe.listen(port, '127.0.0.1'), 'listening');
  } catch (error) {
    if (codeOf(error) === 'EADDRINUSE') return false;
    throw error;
  }
  await once(probe.close(), 'close');
  return true;
}

/** Tests make federations in several processes at once. They keep apart by a shared folder, with a file for each port. */
function claim(port: number): boolean {
  const folder = process.env['SEKISHO_TEST_PORTS'];
  try {
    if (folder) writeFileSync(join(folder, String(port)), '', { flag: 'wx' });
    return true;
  } catch (error) {
    if (codeOf(error) === 'EEXIST') return false;
    throw error;
  }
}
