import { syncBuiltinESMExports } from 'node:module';
import os from 'node:os';
import { stopProcesses } from './command.js';
import { removeFolders } from './files.js';
import { borrowers, takeBack } from './fixtures.js';
import { sharePorts } from './ports.js';
import { Postgres } from './postgres.js';

/** Runs once, before the workers start. */
export const mochaGlobalSetup = sharePorts;

let olderWorlds = 0;

/** In a parallel run, `afterAll` runs after each file. */
export const mochaHooks = {
  beforeEach() {
    olderWorlds = borrowers().length;
  },
  afterEach() {
    keepCauses(this.currentTest.err);
    takeBack(...borrowers().slice(olderWorlds));
  },
  async afterAll() {
    await stopProcesses();
    takeBack(...borrowers());
  },
};

/** A worker sends the reporter only the enumerable properties of an error. */
function keepCauses(error) {
  for (const seen = new Set(); error?.cause && !seen.has(error); error = error.cause) {
    seen.add(error);
    Object.defineProperty(error, 'cause', { enumerable: true });
  }
}

// A gateway lowers the priority of its process for pairings. Beside busy workers that process would starve and miss its deadlines.
os.setPriority = () => undefined;
syncBuiltinESMExports();

// A worker keeps its fixtures and its PostgreSQL from one file to the next.
process.on('exit', () => {
  Postgres.killShared();
  removeFolders();
});
