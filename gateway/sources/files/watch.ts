import { Issues } from '../../../protocol/input/issues.js';
import { engineOf } from '../../../runtime/database/engine.js';
import type { Lifetime } from '../../../runtime/service.js';
import type { HasConfig } from '../../database/context.js';
import { dropLeftovers, dropRetired } from './load.js';
import { type LoadContext, Loader } from './loader.js';
import { type FileSettings, recordFiles } from './settings.js';
import { LOOK_EVERY_MS } from './watched-file.js';

/** Loads the data files and the owner list, and keeps up with their changes. Of several replicas, one does. */
export async function watchFiles(
  gateway: LoadContext & HasConfig<FileSettings> & { home: string },
  lifetime: Lifetime,
): Promise<void> {
  const { db, config, clock } = gateway;
  const files = recordFiles(config, gateway.home);
  let tidied: Promise<void> | undefined;
  const leads = async (): Promise<boolean> => {
    try {
      const leading = await engineOf(db).leads();
      await (tidied = leading ? (tidied ?? dropLeftovers(db, [...files.keys()])) : undefined);
      return leading;
    } catch (error) {
      tidied = undefined;
      throw error;
    }
  };

  const issues = new Issues();
  for (const [name, spec] of files) {
    const loader = new Loader(gateway, name, spec, lifetime.signal);
    // A file that has gone bad leaves its last good load in service, unless that was mapped in another way.
    if ((await leads()) && !(await loader.hasLoad())) await issues.gather(() => loader.look());
    await lifetime.repeat(`loading ${name}`, LOOK_EVERY_MS, async () => (await leads()) && loader.look());
  }
  issues.throwIfAny();
  await lifetime.repeat('dropping old loads', 5000, async () => (await leads()) && dropRetired(db, clock()));
}
