import { caPeer } from '../../../home/ca-peer.js';
import { messageOf, SekishoError } from '../../../protocol/errors.js';
import { consistencyPath } from '../../../protocol/merkle.js';
import { type Countersignature, readCountersignature, witnessRequest } from '../../../protocol/messages/checkpoint.js';
import { SIGNED_BODY } from '../../../protocol/messages/signed.js';
import { type Clock, formatTime } from '../../../protocol/time.js';
import type { Peer } from '../../../protocol/transport/peer.js';
import { Credentials } from '../../../runtime/console/credentials.js';
import { write } from '../../../runtime/database/database.js';
import { lastCountersignature, storeCountersignature } from '../../audit/countersignatures.js';
import { describeHold, setHold } from '../../audit/hold.js';
import { type AuditContext, logSize, proofOf, recordAction, rootAt } from '../../audit/log.js';
import type { HasConfig, HasIdentity } from '../../database/context.js';
import { type Hold, readFact } from '../../database/facts.js';
import type { GatewayDatabase } from '../../database/schema.js';
import { forgetApiKeys } from '../../grants/api-keys.js';
import { forgetGrants } from '../../grants/revoke.js';
import { deleteOwnerKeys } from '../personal/owner-keys.js';
import { endAllShares } from '../personal/profiles.js';

const PATIENCE_MS = 3000;
/** The first may prove from a size that the CA has since passed, or has lost. */
const ROUNDS = 3;

export type WitnessContext = AuditContext & HasIdentity & HasConfig<{ url: string; ca: string }>;

/**
 * Has the CA countersign the log as it stands, and so learns whether it lacks anything that the CA has seen. If it does,
 * the gateway goes on hold. Returns the hold, if there is one afterwards.
 */
export async function countersign(gateway: WitnessContext, ca: Peer): Promise<Hold | undefined> {
  const { db, config, trust, identity, clock } = gateway;
  let from = (await lastCountersignature(db))?.size ?? 0;
  for (let round = 0; round < ROUNDS; round++) {
    const hold = await readFact(db, 'hold');
    const size = await logSize(db);
    const request = {
      size,
      root: await rootAt(db, size),
      at: formatTime(clock()),
      url: config.url,
      from,
      proof: from > size ? [] : await proofOf(db, consistencyPath(from, size)),
      restart: hold?.state === 'behind' ? hold.reason : undefined,
    };
    const body = witnessRequest.sign(request, identity().key, identity().certificate);
    const signed = (
      await ca.call('/v1/checkpoints', { body, headers: SIGNED_BODY, timeout: PATIENCE_MS })
    ).body.toString();
    const seen = readCountersignature(signed, trust.current().anchors);
    if (seen?.gateway !== config.name || seen.country !== config.country)
      throw new SekishoError('signature-invalid', `The CA's answer is no countersignature for ${config.name}.`);
    const after = await write(db, (tx) => takeUp(gateway, tx, seen, signed));
    if (after || seen.size >= size) return after;
    from = seen.size;
  }
  throw new SekishoError('peer-unreachable', 'The CA did not countersign the log. Try again.');
}

/** The same from a command. A restored copy that was never served may be a drill, and must not fork the live log. */
export async function countersignNow(gateway: WitnessContext): Promise<Hold | undefined> {
  const hold = await readFact(gateway.db, 'hold');
  if (hold?.state === 'restored') return hold;
  const ca = caPeer(gateway.config, gateway.trust, gateway.clock);
  return countersign(gateway, ca).finally(() => ca.close());
}

async function takeUp(
  gateway: AuditContext,
  tx: GatewayDatabase,
  seen: Countersignature,
  signed: string,
): Promise<Hold | undefined> {
  const { size, root, at } = seen;
  const hold = await readFact(tx, 'hold');
  if (size > (await logSize(tx)) || root !== (await rootAt(tx, size))) {
    if (hold?.state === 'behind' && hold.lost.root === root) return hold;
    const behind: Hold = { state: 'behind', signed, lost: { size, root, at } };
    await setHold(tx, behind);
    await forgetRevocable(tx, gateway.clock);
    await recordAction(gateway, tx, 'hold', { lost: behind.lost });
    return behind;
  }
  await storeCountersignature(tx, seen, signed);
  // A CA that has merely forgotten the lost entries has not accepted their loss.
  if (hold?.state === 'behind' && !seen.breaks.some((lost) => lost.root === hold.lost.root)) return hold;
  if (
    hold?.state === 'unconfirmable' ||
    (hold?.state === 'restored' && Date.parse(seen.restoredAt ?? '') >= Date.parse(hold.backupMadeAt))
  ) {
    if (hold.state === 'restored') {
      await setHold(tx, { state: 'unconfirmable' });
      await forgetRevocable(tx, gateway.clock);
    }
    return { state: 'unconfirmable' };
  }
  if (hold) await setHold(tx, undefined);
  return undefined;
}

/** Asks the CA to countersign. Returns the size to export, and why its end is not countersigned, if it is not. */
export async function prepareExport(
  gateway: WitnessContext,
): Promise<{ size: number; shortfall?: string; witnessed?: { size: number; signed: string } }> {
  const { db, config } = gateway;
  const needed = await logSize(db);
  const shortfall = await countersignNow(gateway).then(
    (hold) => hold && `${describeHold(config.name, hold)}.`,
    (error: unknown) => messageOf(error),
  );
  const witnessed = await lastCountersignature(db);
  const covered = witnessed?.size ?? 0;
  return covered >= needed ? { size: covered, witnessed } : { size: await logSize(db), shortfall, witnessed };
}

/** Where some of the log is or may be lost, so may be the revocation of any of these. */
async function forgetRevocable(tx: GatewayDatabase, clock: Clock): Promise<void> {
  await forgetGrants(tx);
  await forgetApiKeys(tx);
  await deleteOwnerKeys(tx);
  await new Credentials(tx, clock).endAll();
  await endAllShares(tx, clock());
}
