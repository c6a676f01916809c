import { formatTime } from '../../protocol/time.js';
import type { DelegationEvent } from '../audit/entries.js';
import { append } from '../audit/log.js';
import { renewEpochs } from '../database/epochs.js';
import type { GatewayDatabase } from '../database/schema.js';
import type { Delegation } from './delegations.js';

/** A condition may hold an owner's id, so the log says only how many there are. */
export function delegationEvent(
  action: DelegationEvent['action'],
  { id, parent, grant, dataId, from, to, terms, expiresAt }: Delegation,
  by?: string,
): DelegationEvent {
  const { fields, where = [], when } = terms;
  return {
    kind: 'delegation',
    action,
    by,
    application: from.name,
    country: from.country,
    type: from.type,
    delegation: id,
    parent,
    grant,
    dataId,
    to,
    fields,
    conditions: where.length,
    when,
    until: formatTime(expiresAt),
  };
}

/** Ends these, and so all below them. Under one that is replaced, a query goes on with a new token; under one that is revoked, it stops. */
export async function endDelegations(
  tx: GatewayDatabase,
  delegations: Delegation[],
  action: 'revoke' | 'replace',
  now: number,
  by?: string,
): Promise<void> {
  for (const delegation of delegations) {
    await tx
      .updateTable('delegations')
      .set(action === 'revoke' ? { revoked_at: now } : { expires_at: now })
      .where('id', '=', delegation.id)
      .execute();
    await append(tx, delegationEvent(action, { ...delegation, expiresAt: now }, by), now);
  }
  if (delegations.length > 0)
    await renewEpochs(
      tx,
      delegations.map(({ dataId }) => dataId),
    );
}
