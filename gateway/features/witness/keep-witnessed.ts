import { isDeepStrictEqual } from 'node:util';
import { SekishoError } from '../../../protocol/errors.js';
import type { Peer } from '../../../protocol/transport/peer.js';
import { write } from '../../../runtime/database/database.js';
import type { Lifetime } from '../../../runtime/service.js';
import { describeHold } from '../../audit/hold.js';
import { type AuditContext, logSize, recordAction } from '../../audit/log.js';
import type { HasIdentity } from '../../database/context.js';
import { readFact, writeFact } from '../../database/facts.js';
import type { GatewayDatabase } from '../../database/schema.js';
import { countersign, type WitnessContext } from './countersign.js';

const LOOK_EVERY_MS = 1000;
/** A log that has not grown is countersigned this often, so that the CA's word on it is never old. */
const AT_LEAST_EVERY_MS = 60_000;

/** Keeps the log countersigned, from before the first request until after the last. */
export async function keepWitnessed(gateway: WitnessContext, ca: Peer, lifetime: Lifetime): Promise<void> {
  const { db, clock, config } = gateway;
  let done = { size: -1, at: -Infinity };
  await lifetime.repeat('having the audit log countersigned', LOOK_EVERY_MS, async () => {
    await noteAnchors(gateway);
    const now = { size: await logSize(db), at: clock() };
    if (now.size === done.size && now.at - done.at < AT_LEAST_EVERY_MS) return;
    const hold = await countersign(gateway, ca);
    if (hold)
      throw new SekishoError('gateway-on-hold', `No privacy data is released: ${describeHold(config.name, hold)}.`);
    done = now;
  });
}

/** Logs a change of the trusted anchors, by whatever road it came. */
export async function noteAnchors(gateway: AuditContext & HasIdentity): Promise<void> {
  const current = gateway.trust.current().anchors.filter(({ supersededAt }) => supersededAt === undefined);
  const anchors = Object.fromEntries(current.map(({ country, fingerprint }) => [country, fingerprint]));
  const isLogged = async (db: GatewayDatabase): Promise<boolean> =>
    isDeepStrictEqual(await readFact(db, 'anchors'), anchors);
  if (await isLogged(gateway.db)) return;
  await write(gateway.db, async (tx) => {
    if (await isLogged(tx)) return;
    await writeFact(tx, 'anchors', anchors);
    await recordAction(gateway, tx, 'trust', { anchors });
  });
}
