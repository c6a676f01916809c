import { basename } from 'node:path';
import type { GATEWAY_ROUTES } from '../../../protocol/console/gateway-routes.js';
import type { OutputOf } from '../../../protocol/console/route.js';
import { messageOf } from '../../../protocol/errors.js';
import { lookUp } from '../../../protocol/names.js';
import { formatTime, timeOrNull } from '../../../protocol/time.js';
import type { Revocations } from '../../../runtime/revocations.js';
import { describeHold } from '../../audit/hold.js';
import type { HasConfig, HasDatabase, HasIdentity } from '../../database/context.js';
import { readFact } from '../../database/facts.js';
import { currentLoads } from '../../sources/files/load.js';
import { type FileSettings, recordFiles } from '../../sources/files/settings.js';
import type { HasSources } from '../../sources/source.js';

export interface HealthContext extends HasDatabase, HasIdentity, HasSources, HasConfig<FileSettings> {
  home: string;
  revocations: Pick<Revocations, 'states'>;
}

/** The state of each source and each CA, for the admin. A live source is asked for one row, which goes nowhere. */
export async function healthOf(gateway: HealthContext): Promise<OutputOf<(typeof GATEWAY_ROUTES)['GET /api/health']>> {
  const { db, config, home, sources, revocations, identity } = gateway;
  const loads = await currentLoads(db);
  const faults = (await readFact(db, 'sourceFaults')) ?? {};
  const hold = await readFact(db, 'hold');
  const files = [...recordFiles(config, home)].map(([name, { file }]) => {
    const load = loads.find((one) => one.name === name);
    return {
      name,
      file: basename(file),
      rows: load?.rows ?? null,
      loadedAt: timeOrNull(load?.loadedAt),
      fault: lookUp(faults, name) ?? null,
    };
  });
  const live = sources.allLive().map(async ([name, source]) => ({
    name,
    file: source.label ?? name,
    rows: null,
    loadedAt: null,
    fault: await source.read({ where: [], order: { descending: false }, limit: 1 }).then(
      () => null,
      (error: Error) => messageOf(error.cause ?? error),
    ),
  }));
  return {
    sources: [...files, ...(await Promise.all(live))],
    authorities: revocations.states().map(({ country, signedAt, failure }) => ({
      country,
      listSignedAt: timeOrNull(signedAt),
      fault: failure ?? null,
    })),
    certificateExpiresAt: formatTime(identity().certificate.notAfter),
    hold: hold ? describeHold(config.name, hold) : null,
  };
}
