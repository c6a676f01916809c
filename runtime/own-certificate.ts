import { isDueForRenewal, renewCertificate } from '../home/renewal.js';
import type { TrustFolder } from '../home/trust-folder.js';
import type { Certificate, Identity } from '../protocol/certificates/certificate.js';
import { type Clock, formatTime } from '../protocol/time.js';
import type { Server } from './https/server.js';
import type { Log } from './log.js';
import type { Lifetime } from './service.js';

const RETRY_MS = 10 * 60_000;

interface Member {
  home: string;
  config: { ca: string };
  identity: () => Identity;
  trust: TrustFolder;
  clock: Clock;
  log: Log;
}

/** Renews a server's certificate when it is due, and serves with the one in its home, whoever put it there. */
export async function keepCertified(
  { home, config, identity, trust, clock, log }: Member,
  server: Server,
  lifetime: Lifetime,
  onRenewed?: (certificate: Certificate) => Promise<void>,
): Promise<void> {
  let triedAt = -Infinity;
  let served: Identity | undefined;
  await lifetime.repeat('renewing the certificate', 1000, async () => {
    if (clock() - triedAt >= RETRY_MS && isDueForRenewal(identity(), trust.current(), clock())) {
      triedAt = clock();
      const { certificate } = await renewCertificate(home, config.ca, clock, { timeout: 3000 });
      log.info({ until: formatTime(certificate.notAfter) }, 'certificate renewed');
      await onRenewed?.(certificate);
    }
    if (served !== identity()) server.useCredentials((served = identity()).credentials);
  });
}
