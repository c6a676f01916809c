import { formatTime } from '../../../protocol/time.js';
import type { Metrics } from '../../../runtime/metrics.js';
import { type AuditEntry, type DisclosureEvent, requesterOf } from '../../audit/entries.js';
import type { NewEntry } from '../../audit/log.js';
import { type LoggedOwners, prepareOwners } from '../../audit/owners/sets.js';
import type { HasConfig, HasDatabase } from '../../database/context.js';
import type { GatewayDatabase } from '../../database/schema.js';
import type { NonceUse } from '../../secrets/nonces.js';
import type { HasPseudonyms, Pseudonyms } from '../../secrets/pseudonyms.js';
import type { Disclosure, Read } from '../collect/collector.js';
import { Owners } from '../collect/owners.js';
import type { Access } from '../steps/access.js';
import { OVERTAKEN } from '../steps/attempts.js';
import { commit, type HasJournal } from './journal.js';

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

type NewDisclosure = NewEntry & { event: DisclosureEvent };

/** Resolves to the entries once they are on disk. An entry holds no value of any row, and owners only under keyed pseudonyms. */
export async function recordDisclosures(
  {
    db,
    journal,
    metrics,
    config,
    pseudonyms,
  }: HasDatabase & HasJournal & HasConfig & HasPseudonyms & { metrics: Pick<Metrics, 'count'> },
  recording: Recording,
  accesses: Access[],
  disclosures: Disclosure[],
): Promise<AuditEntry<DisclosureEvent>[] | typeof OVERTAKEN> {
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
  if (parts.length === 0 && !nonce) return [];

  const keyed = await pseudonyms();
  const entries: NewDisclosure[] = [];
  for (const { access, disclosure } of parts) {
    const logged = ownersForLog(db, keyed, access, disclosure);
    entries.push(
      disclosureEntry(config, recording, access, disclosure, logged instanceof Promise ? await logged : logged),
    );
  }
  const outcome = await commit(journal, {
    nonce,
    guards: parts.map(({ access, disclosure }) => ({
      access,
      owners: disclosure.owners,
      charge: chargeFor(disclosure),
    })),
    entries,
  });
  if (outcome === OVERTAKEN) return outcome;
  for (const { access, disclosure } of parts) metrics.count('rows', access.decision.dataId, disclosure.rows.length);
  return entries.map(({ event }, offset) => ({ index: outcome.index + offset, at: outcome.at, ...event }));
}

/** A count costs the rows that it counts. If a count of 0, or a "no" about an owner, were free, values could be guessed without end. */
function chargeFor({ owners, rows, counted, aggregate }: Disclosure): number {
  const least = counted !== undefined || owners.all.size > 0 ? 1 : 0;
  return Math.max(least, aggregate?.groups ?? counted ?? rows.length);
}

function isEmpty({ owners, rows, counted, aggregate }: Disclosure): boolean {
  return owners.all.size === 0 && rows.length === 0 && !counted && !aggregate?.groups;
}

/** Behind a count, those who have a row in the answer come first. */
export function ownersForLog(
  db: GatewayDatabase,
  keyed: Pseudonyms,
  read: Read,
  disclosure: Disclosure,
): LoggedOwners | Promise<LoggedOwners> {
  return prepareOwners(db, keyed, disclosure.owners.all, receivedOf(read, disclosure));
}

function receivedOf({ plan }: Read, { owners, rows, counted, named }: Disclosure): ReadonlySet<string> {
  return counted || named ? Owners.of(rows, plan.ownerAt).all : owners.all;
}

export function disclosureEntry(
  { country }: { country: string },
  { endpoint, forCache }: Recording,
  read: Read,
  disclosure: Disclosure,
  { commitment, pseudonyms, sets }: LoggedOwners,
): NewDisclosure {
  const { decision, plan } = read;
  const { rows, fields, counted, aggregate } = disclosure;
  const { subject, principal, dataId, privacy, cache, versions, emergency, links, rules } = decision;
  const direct = principal.kind === 'direct' ? principal : undefined;
  const viewer = direct?.viewer;

  const event: DisclosureEvent = {
    kind: 'disclosure',
    door: endpoint,
    ...requesterOf(viewer === undefined ? subject : { ...subject, name: viewer, country }),
    grant: principal.id,
    dataId,
    privacy,
    fields: fields.map((index) => plan.source.fields[index]!.name),
    rows: rows.length,
    owners: commitment,
    policy: versions,
    cacheUntil: cache && forCache ? formatTime(cache.until) : null,
    rules: rules.length === 0 ? undefined : rules,
    counted,
    ownersCountedOnly: commitment.count - receivedOf(read, disclosure).size || undefined,
    aggregate,
    delegation: links.at(-1)?.delegation.id,
    emergency: emergency?.reason,
    viewedAs: viewer && subject.label,
    revealed: direct?.revealed,
  };
  return { event, pseudonyms, sets };
}
