import { formatTime } from '../../../protocol/time.js';
import type { Metrics } from '../../../runtime/metrics.js';
import { commitTo, type DisclosureEvent, requesterOf } from '../../audit/entries.js';
import type { NewEntry } from '../../audit/log.js';
import type { HasConfig } from '../../database/context.js';
import type { NonceUse } from '../../secrets/nonces.js';
import type { HasPseudonyms, Pseudonyms } from '../../secrets/pseudonyms.js';
import type { Disclosure, Read } from '../collect/collector.js';
import { Owners } from '../collect/owners.js';
import type { Access } from '../steps/access.js';
import { commit, type HasJournal, type Outcome, RECORDED } from './journal.js';

export interface Recording {
  /** As the audit log names it. */
  endpoint: string;
  /** The request's, where it has one. An answer whose nonce has been used does not leave. */
  nonce?: NonceUse;
  /** Whether the answer goes to the platform's cache, where the decision allows that. */
  forCache?: boolean;
  /**
   * What becomes of an answer that gives nothing away. Usually it is recorded. A stream asks all the time, so its empty
   * answers are recorded only where a quota counts requests, or not at all where the gateway itself is asking.
   */
  ifEmpty?: 'record' | 'record-under-quota' | 'skip';
}

/** Resolves once the entries are on disk. An entry holds no value of any row, and owners only under keyed pseudonyms. */
export async function recordDisclosures(
  {
    journal,
    metrics,
    config,
    pseudonyms,
  }: HasJournal & HasConfig & HasPseudonyms & { metrics: Pick<Metrics, 'count'> },
  recording: Recording,
  accesses: Access[],
  disclosures: Disclosure[],
): Promise<Outcome> {
  const { nonce, ifEmpty = 'record' } = recording;
  if (disclosures.length !== accesses.length)
    throw new Error('A collector must account for every data ID that it was given.');
  const hasNoRows = disclosures.every(({ rows }) => rows.length === 0);
  // Where several data IDs were searched, those that gave nothing are not worth an entry each.
  const parts = accesses
    .map((access, index) => ({ access, disclosure: disclosures[index]! }))
    .filter(
      ({ access, disclosure }, index) =>
        !isEmpty(disclosure) ||
        (ifEmpty !== 'skip' && access.decision.quotas.length > 0) ||
        (ifEmpty === 'record' && index === 0 && hasNoRows),
    );
  if (parts.length === 0 && !nonce) return RECORDED;

  const keyed = await pseudonyms();
  const outcome = await commit(journal, {
    nonce,
    guards: parts.map(({ access, disclosure: { owners, rows, aggregate } }) => ({
      access,
      owners,
      charge: aggregate?.groups ?? rows.length,
    })),
    entries: parts.map(({ access, disclosure }) => disclosureEntry(config, recording, access, disclosure, keyed)),
  });
  if (outcome === RECORDED)
    for (const { access, disclosure } of parts) metrics.count('rows', access.decision.dataId, disclosure.rows.length);
  return outcome;
}

function isEmpty({ owners, rows, counted, aggregate }: Disclosure): boolean {
  return owners.all.size === 0 && rows.length === 0 && !counted && !aggregate?.groups;
}

export function disclosureEntry(
  { country }: { country: string },
  { endpoint, forCache }: Recording,
  { decision, plan }: Read,
  { owners, rows, fields, counted, aggregate }: Disclosure,
  { of }: Pseudonyms,
): NewEntry {
  const { subject, principal, dataId, privacy, cache, versions, emergency, links, rules } = decision;
  const direct = principal.kind === 'direct' ? principal : undefined;
  const viewer = direct?.viewer;
  const received = counted ? Owners.of(rows, plan.ownerAt).all : owners.all;
  const countedOnly = counted ? [...owners.all].filter((owner) => !received.has(owner)) : [];
  const pseudonyms = Array.from(received, of).sort();
  for (const pseudonym of countedOnly.map(of).sort()) pseudonyms.push(pseudonym);
  const event: DisclosureEvent = {
    kind: 'disclosure',
    door: endpoint,
    ...requesterOf(viewer === undefined ? subject : { ...subject, name: viewer, country }),
    grant: principal.id,
    dataId,
    privacy,
    fields: fields.map((index) => plan.source.fields[index]!.name),
    rows: rows.length,
    owners: commitTo(pseudonyms),
    policy: versions,
    cacheUntil: cache && forCache ? formatTime(cache.until) : null,
    rules: rules.length === 0 ? undefined : rules,
    counted,
    ownersCountedOnly: countedOnly.length || undefined,
    aggregate,
    delegation: links.at(-1)?.delegation.id,
    emergency: emergency?.reason,
    viewedAs: viewer && subject.label,
    revealed: direct?.revealed,
  };
  return { event, pseudonyms };
}
