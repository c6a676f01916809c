import { initFederation } from '../../cli/federation/init.js';
import { World } from './world.js';

/** Does what `sekisho up` does with a federation file, in this process and by the real clock. */
export async function upInProcess(file: string, state: string) {
  const world = Object.assign(new World(), { clock: Date.now });
  world.parties = await initFederation(file, state, { clock: Date.now, note() {}, onProgress() {} });
  await world.start().catch((error) => world.stop().then(() => Promise.reject(error)));
  return world;
}
