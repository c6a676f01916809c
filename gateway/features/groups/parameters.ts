import { type GroupParameters, groupParametersSchema } from '../../../protocol/groups/messages.js';
import { allOf, anyOf, BUILT_IN, type GroupPolicy } from '../../../protocol/groups/policy.js';
import type { Peer } from '../../../protocol/transport/peer.js';

/** They are never kept: while the CA is down nobody can say who has been revoked, and so nothing is encrypted. */
export async function fetchGroupParameters(ca: Peer): Promise<GroupParameters> {
  return groupParametersSchema.parse((await ca.call('/v1/groups', { timeout: 10_000 })).body);
}

/** What every lock adds to the admin's policy. A reader must be in one of the `audiences`. */
export function guarded(
  policy: GroupPolicy,
  audiences: GroupPolicy[],
  epoch: number,
  dataId: string | undefined,
): GroupPolicy {
  return allOf([
    policy,
    anyOf(audiences),
    BUILT_IN.epoch(epoch),
    ...(dataId === undefined ? [] : [BUILT_IN.data(dataId)]),
  ]);
}
