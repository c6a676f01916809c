import { stopProcesses } from './command.js';
import { removeFolders } from './files.js';

export const mochaHooks = {
  async afterAll() {
    await stopProcesses();
    removeFolders();
  },
};
