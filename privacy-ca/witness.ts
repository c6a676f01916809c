import { quote, SekishoError } from '../protocol/errors.js';
import { suggest } from '../protocol/input/suggest.js';
import { provesConsistency } from '../protocol/merkle.js';
import {
  type Break,
  type Countersignature,
  countersignature,
  witnessRequest,
} from '../protocol/messages/checkpoint.js';
import { formatTime } from '../protocol/time.js';
import { write } from '../runtime/database/database.js';
import { fromHolder } from './holders.js';
import type { Authority } from './home.js';
import { recordDecision } from './log.js';
import { lastRestore } from './restores.js';
import type { CaTables } from './schema.js';

type StoredHead = CaTables['checkpoints'];

/** A log that does not extend the last one, and why its gateway's admin asks that it be accepted. */
type Offer = Break;

export interface WitnessedLog extends Countersignature {
  url: string;
  offer: Offer | null;
  signed: string;
}

/**
 * Countersigns a gateway's checkpoint if it extends the last. The answer is always the last that was countersigned, from
 * which a gateway learns where to prove from, or that its log has lost something.
 */
export function witness(authority: Authority, jws: string): Promise<string> {
  return write(authority.db, async (db) => {
    const { holder, claims } = await fromHolder({ ...authority, db }, witnessRequest, jws, 'gateway');
    const { size, root, url, from, proof, restart } = claims;
    const at = authority.clock();
    const held = await db.selectFrom('checkpoints').selectAll().where('gateway', '=', holder.name).executeTakeFirst();
    if (!held || (from === held.size && provesConsistency(held, claims, proof))) {
      return store(
        { ...authority, db },
        { gateway: holder.name, url, size, root, at, breaks: held?.breaks ?? '[]', offer: null },
      );
    }
    if (restart === undefined) return (await describe({ ...authority, db }, held)).signed;
    const offer: Offer = { size, root, at: formatTime(at), reason: restart };
    return store({ ...authority, db }, { ...held, offer: JSON.stringify(offer) });
  });
}

/** The operator's decision to go on from a restored log. What was lost is named in every later countersignature. */
export function acceptRestart(authority: Authority, gateway: string): Promise<Break> {
  return write(authority.db, async (db) => {
    const log = await witnessedLog({ ...authority, db }, gateway);
    if (!log.offer) throw new SekishoError('input-invalid', `${gateway} has not asked to go on from a restored log.`);
    const { size, root, reason } = log.offer;
    const lost = { size: log.size, root: log.root, at: log.at, reason };
    await store(
      { ...authority, db },
      {
        gateway,
        url: log.url,
        size,
        root,
        at: authority.clock(),
        breaks: JSON.stringify([...log.breaks, lost]),
        offer: null,
      },
    );
    await recordDecision({ ...authority, db }, 'accept-restore', gateway, { lost, size });
    return lost;
  });
}

export async function witnessedLogs(authority: Authority): Promise<WitnessedLog[]> {
  const rows = await authority.db.selectFrom('checkpoints').selectAll().orderBy('gateway').execute();
  return Promise.all(rows.map((row) => describe(authority, row)));
}

export async function witnessedLog(authority: Authority, gateway: string): Promise<WitnessedLog> {
  const logs = await witnessedLogs(authority);
  const log = logs.find((one) => one.gateway === gateway);
  if (log) return log;
  throw new SekishoError(
    'input-invalid',
    `This CA has seen no log of ${quote(gateway)}. ${suggest(
      gateway,
      logs.map((one) => one.gateway),
    )}`,
  );
}

async function store(authority: Authority, head: StoredHead): Promise<string> {
  await authority.db
    .insertInto('checkpoints')
    .values(head)
    .onConflict((conflict) => conflict.column('gateway').doUpdateSet(head))
    .execute();
  return (await describe(authority, head)).signed;
}

/** It is signed when asked for, so always with the current key. */
async function describe(
  { config, anchor, key, db }: Authority,
  { gateway, url, size, root, at, breaks, offer }: StoredHead,
): Promise<WitnessedLog> {
  const restore = await lastRestore(db);
  const claims = {
    gateway,
    country: config.country,
    size,
    root,
    at: formatTime(at),
    anchor: anchor.fingerprint,
    breaks: JSON.parse(breaks) as Break[],
    ...(restore && { restoredAt: formatTime(restore.at) }),
  };
  return {
    ...claims,
    url,
    offer: JSON.parse(offer ?? 'null') as Offer | null,
    signed: countersignature.sign(claims, key),
  };
}
