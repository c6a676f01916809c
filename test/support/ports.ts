import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { strFromU8, unzipSync } from 'fflate';
import { folderWith } from './files.js';
import { ROOT } from './needs.js';

const STORED_HOMES = join(ROOT, 'test/release/homes');

/** Makes the folder in which `freePort` claims ports, so that no two processes of a run are handed the same one. */
export function sharePorts() {
  process.env.SEKISHO_TEST_PORTS = folderWith(Object.fromEntries(portsOfStoredHomes().map((port) => [port, ''])));
}

/** These cannot move to other ports. */
function portsOfStoredHomes() {
  return readdirSync(STORED_HOMES)
    .map((name) =>
      unzipSync(readFileSync(join(STORED_HOMES, name)), { filter: (file) => /config\.yaml$/.test(file.name) }),
    )
    .flatMap((files) => Object.values(files))
    .flatMap((config) => strFromU8(config).match(/(?<=127\.0\.0\.1:)\d+/g) ?? []);
}
