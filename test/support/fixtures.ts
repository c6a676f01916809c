import { chmodSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { isFree } from '../../cli/federation/layout.js';
import type { World } from './world.js';

/** A world's clock starts at the time of its fixture. Commands go by the real clock, so the two must stay close. */
const LIFE_MS = 30_000;

/**
 * A world's folder as `init` left it. Making keys and certificates is slow, so the next world with the same inputs gets the
 * folder back as it was. Its paths and ports are written in its files and certificates, so it serves one world at a time.
 */
interface Fixture {
  inputs: string;
  madeAt: number;
  made: Pick<World, 'now' | 'notes' | 'parties' | 'folder' | 'state'>;
  entries: { path: string; mode: number; contents?: Buffer }[];
}

let spare: Fixture[] = [];
const lent = new Map<World, Fixture>();

/** Gives a world its homes: from a spare fixture of these inputs, or else by `init`. */
export async function furnish(world: World, inputs: string, init: () => Promise<void>) {
  spare = spare.filter(({ madeAt }) => performance.now() - madeAt < LIFE_MS);
  const found = spare.findIndex((one) => one.inputs === inputs);
  const [fixture] = found < 0 ? [] : spare.splice(found, 1);
  if (fixture && (await hasFreePorts(fixture))) {
    restore(fixture);
    Object.assign(world, structuredClone(fixture.made));
    lent.set(world, fixture);
  } else {
    await init();
    lent.set(world, record(world, inputs));
  }
}

/** The worlds that hold a fixture, oldest first. */
export const borrowers = () => [...lent.keys()];

/** Call it when no test will look at these worlds again. One that still runs keeps its ports, and so its fixture. */
export function takeBack(...worlds: World[]) {
  for (const world of worlds) {
    const fixture = lent.get(world);
    if (fixture && !world.isRunning) spare.push(fixture);
    lent.delete(world);
  }
}

function record({ now, notes, parties, folder, state }: World, inputs: string): Fixture {
  const entries = readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .sort()
    .map((name) => {
      const path = join(folder, name);
      const stats = statSync(path);
      return { path, mode: stats.mode, contents: stats.isFile() ? readFileSync(path) : undefined };
    });
  return { inputs, madeAt: performance.now(), made: structuredClone({ now, notes, parties, folder, state }), entries };
}

function restore({ made: { folder }, entries }: Fixture) {
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { mode: 0o700 });
  for (const { path, mode, contents } of entries) {
    if (contents) writeFileSync(path, contents);
    else mkdirSync(path);
    chmodSync(path, mode);
  }
}

/** Another program may have taken one meanwhile. */
async function hasFreePorts({ made }: Fixture) {
  const urls = made.parties.flatMap((party) => [party.url, party.console?.url]).filter(Boolean);
  return (await Promise.all(urls.map((url) => isFree(Number(new URL(url!).port))))).every(Boolean);
}
