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
    takeBack(...borrowers().slice(olderWorlds));
  },
  async afterAll() {
    await stopProcesses();
    takeBack(...borrowers());
  },
};

// A worker keeps its fixtures and its PostgreSQL from one file to the next.
process.on('exit', () => {
  Postgres.killShared();
  removeFolders();
});
