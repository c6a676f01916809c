import { stopProcesses } from './command.js';
import { removeFolders } from './files.js';
import { Postgres } from './postgres.js';

export const mochaHooks = {
  async afterAll() {
    await stopProcesses();
    await Postgres.stopShared();
    removeFolders();
  },
};
