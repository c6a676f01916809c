import { caPeer } from '../../home/ca-peer.js';
import { digest } from '../../protocol/suites.js';
import { applyAddresses, listenOf } from '../../runtime/config.js';
import { write } from '../../runtime/database/database.js';
import { listen } from '../../runtime/https/server.js';
import { serveMonitoring } from '../../runtime/monitoring.js';
import { keepCertified } from '../../runtime/own-certificate.js';
import { Lifetime, type Service, type ServiceOptions } from '../../runtime/service.js';
import { lastCountersignature } from '../audit/countersignatures.js';
import { catchUpIndex } from '../audit/indexing.js';
import { archivedUntil, logSize, recordAction } from '../audit/log.js';
import { endLapsedConsent } from '../consent/lapse.js';
import { offerData, renewEpochs } from '../database/epochs.js';
import { readFact, writeFact } from '../database/facts.js';
import { serveCoap } from '../endpoints/coap/serve.js';
import { serveGatewayConsole } from '../endpoints/console/serve.js';
import { sweepReadings } from '../features/devices/readings.js';
import { publishStreams } from '../features/groups/publish.js';
import { countersign } from '../features/witness/countersign.js';
import { keepArchived } from '../features/witness/keep-archived.js';
import { keepChecked } from '../features/witness/keep-checked.js';
import { keepWitnessed } from '../features/witness/keep-witnessed.js';
import { followNationalPolicy, warnOfOwnerlessData } from '../policy/national.js';
import { sweepNonces } from '../secrets/nonces.js';
import { watchFiles } from '../sources/files/watch.js';
import { assembleGateway, type Gateway } from './gateway.js';
import { openGatewayHome } from './home.js';
import { gatewayRoutes } from './routes.js';

export function serveGateway(home: string, options: ServiceOptions): Promise<Service> {
  const { clock, log } = options;
  return Lifetime.start(options, async (lifetime) => {
    const opened = await openGatewayHome(home, clock, 'gateway');
    lifetime.defer(() => opened.db.destroy());
    applyAddresses(opened.config, options);
    const gateway = assembleGateway(opened, log);
    const { db, config, metrics } = gateway;
    lifetime.defer(() => gateway.sources.close());
    // A password file that cannot be read shows now, not at the first request.
    gateway.sources.allLive();

    metrics.gauge('sekisho_audit_entries', 'The size of the audit log.', () => logSize(db));
    metrics.gauge(
      'sekisho_audit_countersigned',
      'How much of it the CA has countersigned.',
      async () => (await lastCountersignature(db))?.size ?? 0,
    );
    metrics.gauge('sekisho_audit_archived', 'How much of it has been moved to archive files.', () => archivedUntil(db));
    metrics.gauge('sekisho_audit_fault', 'Whether a stored entry was found changed or deleted.', async () =>
      Number(Boolean((await readFact(db, 'checked'))?.fault)),
    );
    metrics.gauge('sekisho_on_hold', 'Whether the gateway is on hold after a restore.', async () =>
      Number(Boolean(await readFact(db, 'hold'))),
    );
    await serveMonitoring({ ...gateway, checkReady: () => gateway.policies.inForce() }, lifetime);
    // Opening a stored key now shows a wrong storage key at the start, not at the first request.
    await gateway.keys.cursorKey();
    await gateway.pseudonyms();

    // The port is taken before the files are touched: it is what keeps a second process out of this home.
    let started = false;
    const handler = gatewayRoutes(gateway, () => started, lifetime);
    const ca = caPeer(config, gateway.trust, clock);
    lifetime.defer(() => ca.close());
    // After the last answer, so that a log at rest is countersigned to its end. A CA that is down catches up later.
    lifetime.defer(() => started && countersign(gateway, ca).catch(() => undefined));
    const server = await listen(listenOf(config), gateway.identity().credentials, handler, { askForCertificate: true });
    lifetime.defer(() => server.stop());

    await offerData(db, Object.keys(config.data));
    await noteSettings(gateway);
    await watchFiles(gateway, lifetime);
    await gateway.revocations.start(lifetime);
    await keepCertified(gateway, server, lifetime, ({ fingerprint }) =>
      recordAction(gateway, db, 'renew-certificate', { certificate: fingerprint }),
    );
    await followNationalPolicy(gateway, ca, lifetime);
    await recordAction(gateway, db, 'start', { config: configDigest(config) });
    await keepWitnessed(gateway, ca, lifetime);
    await warnOfOwnerlessData(gateway);
    started = true;
    await serveGatewayConsole(gateway, lifetime);
    if (config.ngsi) await (await import('../endpoints/ngsi/serve.js')).serveNgsi(gateway, config.ngsi, lifetime);
    if (config.coap) await serveCoap(gateway, config.coap, lifetime);
    await publishStreams(gateway, ca, lifetime);
    // Twice the window, so that replicas whose clocks differ a little refuse no honest request.
    await lifetime.repeat('sweeping nonces', 10_000, () => sweepNonces(db, clock() - 2 * gateway.windowMs));
    // Not waited for: after an upgrade it has the whole log to read.
    void lifetime.repeat('indexing the audit log', 60_000, () => catchUpIndex(db, undefined, lifetime.signal));
    await lifetime.repeat('sweeping', 60_000, async () => {
      await endLapsedConsent(gateway);

      await gateway.grants.sweep(clock());
      await gateway.keys.sweep(clock());
      await sweepReadings(gateway);
    });
    keepChecked(gateway, lifetime);
    if (config.audit) keepArchived(gateway, config.audit, lifetime);
  });
}

/** A URL may hold a password, which a digest would let the log's readers guess at. */
function configDigest(settings: object): string {
  return digest(JSON.stringify(settings).replace(/:\/\/[^/"]*@/g, '://'));
}

/** Ends the pages that were cached under other sources, or under roles that have since been taken away. */
function noteSettings({ db, config: { model, data, callers, locations } }: Gateway): Promise<void> {
  const settings = configDigest({ model, data, callers, locations });
  return write(db, async (tx) => {
    if ((await readFact(tx, 'settings')) === settings) return;
    await writeFact(tx, 'settings', settings);
    await renewEpochs(tx);
  });
}
