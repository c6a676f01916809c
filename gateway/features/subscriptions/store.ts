import type { NgsiCall } from '../../../policies/xacml/attributes.js';
import { frame } from '../../../protocol/frame.js';
import { write } from '../../../runtime/database/database.js';
import { OWN_SUITE } from '../../../runtime/vault.js';
import { recordAction } from '../../audit/log.js';
import type { HasDatabase } from '../../database/context.js';
import type { GatewayTables } from '../../database/schema.js';
import type { HasKeys } from '../../secrets/keys.js';
import { deleteLastSent } from './last-sent.js';
import type { SubscriptionTerms } from './terms.js';

export interface Subscription {
  id: string;
  /** The Fiware-ServicePath with which it was made, or none. It is part of the query. */
  paths: string;
  terms: SubscriptionTerms;
  /** What it was last written with. Each delivery presents it again. */
  credential: Presented & { call: NgsiCall };
  /** The broker's own subscription for each data ID. */
  upstream: { dataId: string; id: string }[];
  history: {
    timesSent?: number;
    lastNotification?: string;
    lastSuccess?: string;
    lastFailure?: string;
    lastFailureReason?: string;
    failing?: boolean;
  };
}

type Filter = Partial<Pick<GatewayTables['subscriptions'], 'id' | 'application' | 'country' | 'service' | 'secret'>>;

export async function findSubscriptions({ db, keys }: HasDatabase & HasKeys, filter: Filter): Promise<Subscription[]> {
  const rows = await db
    .selectFrom('subscriptions')
    .selectAll()
    .where((eb) => eb.and(filter))
    .orderBy('id')
    .execute();
  if (rows.length === 0) return [];
  const key = await keys.subscriptionKey();
  return rows.map(({ id, paths, terms, credential, upstream, history }) => ({
    id,
    paths,
    terms: JSON.parse(terms) as Subscription['terms'],
    credential: JSON.parse(
      OWN_SUITE.open(key, frame(id), Buffer.from(credential, 'base64url'))!.toString(),
    ) as Subscription['credential'],
    upstream: JSON.parse(upstream) as Subscription['upstream'],
    history: JSON.parse(history) as Subscription['history'],
  }));
}

export async function storeSubscription(
  gateway: HasDatabase & HasKeys,
  whose: Required<Omit<Filter, 'id'>>,
  { id, paths, terms, credential, upstream, history }: Subscription,
): Promise<void> {
  const sealed = OWN_SUITE.seal(
    await gateway.keys.subscriptionKey(),
    frame(id),
    Buffer.from(JSON.stringify(credential)),
  );
  const row = {
    ...whose,
    paths,
    terms: JSON.stringify(terms),
    credential: sealed.toString('base64url'),
    upstream: JSON.stringify(upstream),
    history: JSON.stringify(history),
  };
  await write(gateway.db, async (tx) => {
    await tx
      .insertInto('subscriptions')
      .values({ id, ...row })
      .onConflict((conflict) => conflict.column('id').doUpdateSet(row))
      .execute();
    await deleteLastSent(tx, { subscription: id });
    const details = {
      subscription: id,
      dataIds: upstream.map(({ dataId }) => dataId),
      callback: new URL(terms.notification.http.url).origin,
    };
    await recordAction({ ...gateway, actor: `${whose.application} (${whose.country})` }, tx, 'subscribe', details);
  });
}

export function dropSubscription(gateway: HasDatabase, id: string, actor: string): Promise<void> {
  return write(gateway.db, async (tx) => {
    await tx.deleteFrom('subscriptions').where('id', '=', id).execute();
    await deleteLastSent(tx, { subscription: id });
    await recordAction({ ...gateway, actor }, tx, 'unsubscribe', { subscription: id });
  });
}

export async function noteHistory({ db }: HasDatabase, id: string, history: Subscription['history']): Promise<void> {
  await write(db, (tx) =>
    tx
      .updateTable('subscriptions')
      .set({ history: JSON.stringify(history) })
      .where('id', '=', id)
      .execute(),
  );
}

export function hasExpired({ terms: { expires } }: Subscription, now: number): boolean {
  return expires !== undefined && Date.parse(expires) <= now;
}

/** An API key or an OAuth 2 token as it came. */
export interface Presented {
  secret: string;
  /** Whether it came in a header that only keys use. */
  isKey: boolean;
  address: string;
}
