import { evaluate } from '../../../policies/evaluate.js';
import { quote, SekishoError } from '../../../protocol/errors.js';
import type { Audience, GroupBatch } from '../../../protocol/groups/messages.js';
import { lookUp } from '../../../protocol/names.js';
import { write } from '../../../runtime/database/database.js';
import { checkNotOnHold } from '../../audit/hold.js';
import type { HasDatabase } from '../../database/context.js';
import { readFact, writeFact } from '../../database/facts.js';
import type { GatewayDatabase } from '../../database/schema.js';
import type { HasPolicy } from '../../policy/store.js';
import type { StreamPlace } from '../streams/follow.js';
import { type Sharing, type SharingContext, sharingOf } from './sharing.js';

const KEPT_MS = 86_400_000;
const BATCH = { messages: 20, bytes: 4 * 2 ** 20 };

/** A place that was reached under other settings is none. */
export async function placesOf(
  db: GatewayDatabase,
  stream: string,
  setting: string,
): Promise<(audience: Audience) => StreamPlace | undefined> {
  const rows = await db
    .selectFrom('group_places')
    .selectAll()
    .where((eb) => eb.and({ stream, setting }))
    .execute();
  return ({ country, type }) => {
    const place = rows.find((row) => row.country === country && row.type === type)?.place;
    return place ? (JSON.parse(place) as StreamPlace) : undefined;
  };
}

export async function storePlace(
  tx: GatewayDatabase,
  stream: string,
  { country, type }: Audience,
  setting: string,
  place: StreamPlace | undefined,
): Promise<void> {
  const row = { setting, place: place ? JSON.stringify(place) : null };
  await tx
    .insertInto('group_places')
    .values({ stream, country, type, lost_up_to: 0, ...row })
    .onConflict((conflict) => conflict.columns(['stream', 'country', 'type']).doUpdateSet(row))
    .execute();
}

/** From the clock, so that a restored database gives no number that a member has passed. */
export async function nextSequence(tx: GatewayDatabase, now: number): Promise<number> {
  const sequence = Math.max(((await readFact(tx, 'groupMessages')) ?? 0) + 1, Math.floor(now));
  await writeFact(tx, 'groupMessages', sequence);
  return sequence;
}

/** For the platform. A message is handed out while today's policy would have made it as it is, and would let a token from its time last. */
export async function messagesFor(
  gateway: SharingContext & HasDatabase & HasPolicy,
  stream: string,
  audience: Audience,
  after: number | undefined,
): Promise<GroupBatch> {
  const { db, config, policies, clock } = gateway;
  const dataId = lookUp(config.streams ?? {}, stream)?.data;
  if (dataId === undefined)
    throw new SekishoError('data-not-offered', `${config.name} has no stream ${quote(stream)}.`);
  await checkNotOnHold(gateway, "No group's message is handed out");
  const { policy } = await policies.inForce();
  const stands = (at: number, mark: string): boolean => {
    try {
      const sharing = sharingOf(gateway, policy, stream, audience, at);
      return sharing.mark === mark && clock() < sharing.until;
    } catch (error) {
      if (error instanceof SekishoError) return false;
      throw error;
    }
  };
  // Whatever else is refused now may have been allowed when a message was made, and each message is judged by itself.
  const barred = evaluate(policy, { ...audience, dataId, action: 'read' }, clock()).denials.find(
    ({ from }) => from === 'tables',
  );
  if (barred)
    throw new SekishoError(
      'policy-denied',
      `${config.name} refused "${stream}" for ${audience.type} in ${audience.country}: ${barred.reason}.`,
      { dataId, rule: barred.rule?.rule },
    );
  const key = { stream, ...audience };
  const own = db.selectFrom('group_messages').where((eb) => eb.and({ ...key, data_id: dataId }));
  const rows =
    after === undefined
      ? []
      : await own
          .select(['sequence', 'message', 'judged_at', 'mark'])
          .where('sequence', '>', after)
          .orderBy('sequence')
          .limit(BATCH.messages + 1)
          .execute();
  const place = await db
    .selectFrom('group_places')
    .select('lost_up_to')
    .where((eb) => eb.and(key))
    .executeTakeFirst();
  const batch: GroupBatch = {
    dataId,
    messages: [],
    next: after ?? (await readFact(db, 'groupMessages')) ?? 0,
    more: false,
    lostUpTo: place?.lost_up_to ?? 0,
  };
  let bytes = 0;
  for (const [index, { sequence, message, judged_at, mark }] of rows.entries()) {
    if (index === BATCH.messages || bytes > BATCH.bytes) return { ...batch, more: true };
    if (stands(judged_at, mark)) batch.messages.push(message);
    else batch.lostUpTo = sequence;
    bytes += message.length;
    batch.next = sequence;
  }
  return batch;
}

export function sweepMessages({ db, clock }: HasDatabase): Promise<void> {
  return dropMessages(db, clock() - KEPT_MS);
}

/** Members that have not had them yet are told so. */
export async function dropMessages(db: GatewayDatabase, before: number, dataIds?: string[]): Promise<void> {
  const old = (on: GatewayDatabase): Promise<(Audience & { stream: string; last: number })[]> =>
    on
      .selectFrom('group_messages')
      .select(({ fn }) => ['stream', 'country', 'type', fn.max('sequence').as('last')])
      .where('sequence', '<', before)
      .$if(dataIds !== undefined, (query) => query.where('data_id', 'in', ['', ...dataIds!]))
      .groupBy(['stream', 'country', 'type'])
      .execute();
  if ((await old(db)).length === 0) return;
  await write(db, async (tx) => {
    for (const { last, ...key } of await old(tx)) {
      await tx
        .deleteFrom('group_messages')
        .where((eb) => eb.and(key))
        .where('sequence', '<=', last)
        .execute();
      await tx
        .updateTable('group_places')
        .set({ lost_up_to: last })
        .where((eb) => eb.and(key))
        .execute();
    }
  });
}

export async function storeMessage(
  tx: GatewayDatabase,
  { stream, dataId, sequence, message }: { stream: string; dataId: string; sequence: number; message: string },
  audiences: (Audience & Pick<Sharing, 'at' | 'mark'>)[],
): Promise<void> {
  const rows = audiences.map(({ country, type, at, mark }) => ({
    stream,
    country,
    type,
    sequence,
    data_id: dataId,
    message,
    judged_at: at,
    mark,
  }));
  await tx.insertInto('group_messages').values(rows).execute();
}
