import { formatTime } from '../../../protocol/time.js';
import type { Gateway } from '../../app/gateway.js';
import { askerOf, commitTo, type DisclosureEvent } from '../../audit/entries.js';
import type { NonceUse } from '../../secrets/nonces.js';
import { ownersOf } from '../filter.js';
import type { Permit, Release, Released } from '../types.js';
import { recordAll } from './journal.js';

/**
 * True once the entries are on disk; false, with nothing written, where the rows may no longer leave. An entry holds no
 * value of any row, and owners only under keyed pseudonyms.
 */
export async function recordDisclosure(
  gateway: Gateway,
  { door, nonce, quiet }: { door: string; nonce?: NonceUse; quiet?: boolean },
  { parts }: Released,
): Promise<boolean> {
  const { of } = await gateway.pseudonyms();
  // Where several data IDs were searched, those that gave nothing are not worth an entry each.
  const told = parts.filter(
    ({ rows, counted, aggregate, permit }, index) =>
      rows.length > 0 ||
      counted ||
      aggregate?.groups ||
      (permit.quotas.length > 0 && door !== 'group') ||
      (!quiet && index === 0 && parts.every((part) => part.rows.length === 0)),
  );
  const items = told.map((release) => {
    const pseudonyms = ownersOf(release.rows, release.plan.ownerAt).map(of).sort();
    return { event: disclosureEvent(gateway, door, release, pseudonyms), pseudonyms, release };
  });
  if ((items.length > 0 || nonce) && !(await recordAll(gateway, items, nonce))) return false;
  for (const { event } of items) gateway.metrics.count('rows', event.dataId, event.rows);
  return true;
}

export function rulesOf({ rules }: Permit): string[] | undefined {
  return rules.length === 0 ? undefined : rules;
}

export function disclosureEvent(
  { config }: Gateway,
  door: string,
  { permit, plan, rows, counted, aggregate }: Release,
  pseudonyms: string[],
): DisclosureEvent {
  const { application, grant, dataId, privacy, cache, versions, emergency } = permit;
  const viewer = 'applicant' in grant ? grant.viewer : undefined;
  return {
    kind: 'disclosure',
    door,
    ...askerOf(viewer === undefined ? application : { ...application, name: viewer, country: config.country }),
    grant: grant.id,
    dataId,
    privacy,
    fields: plan.shown.map((index) => plan.source.fields[index]!.name),
    rows: aggregate ? 0 : rows.length,
    owners: commitTo(pseudonyms),
    policy: versions,
    cacheUntil: cache ? formatTime(cache.until) : null,
    rules: rulesOf(permit),
    counted,
    aggregate,
    delegation: permit.links.at(-1)?.delegation.id,
    emergency: emergency?.reason,
    viewedAs: viewer && application.label,
    revealed: 'applicant' in grant ? grant.revealed : undefined,
  };
}
