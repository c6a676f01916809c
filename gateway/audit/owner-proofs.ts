import type { Certificate } from '../../protocol/certificates/certificate.js';
import type { Anchor } from '../../protocol/certificates/trust.js';
import { SekishoError } from '../../protocol/errors.js';
import { closed, extensible, listOf, Schema, TEXT } from '../../protocol/input/schema.js';
import {
  consistencyPath,
  inclusionPath,
  leafHash,
  provesConsistency,
  provesInclusion,
  rootOf,
} from '../../protocol/merkle.js';
import { type Break, checkpoint, PROOF, readCountersignature, SIZE } from '../../protocol/messages/checkpoint.js';
import { digest } from '../../protocol/suites.js';
import { formatTime } from '../../protocol/time.js';
import type { HasDatabase, HasIdentity } from '../database/context.js';
import type { GatewayDatabase } from '../database/schema.js';
import { lastCountersignature } from './countersignatures.js';
import { type AuditEntry, type DisclosureEvent, ownerLeaf, OWNERS_SCHEMA } from './entries.js';
import { logSize, proofOf, readLog, rootAt } from './log.js';
import { signedByGateway } from './signers.js';

/** How the log names one owner. Entries before `formerUntil` may have the pseudonym of another spelling of their id. */
export interface OwnerInLog {
  pseudonym: string;
  former: string[];
  formerUntil: number;
}

/** One disclosure, with the proofs that the log holds it and that it names this owner. Neither shows another owner. */
export interface ProvedDisclosure {
  entry: AuditEntry<DisclosureEvent>;
  proof: string[];
  ownerIndex: number;
  ownerProof: string[];
  /** Where the entry has the pseudonym of a former spelling of the id. */
  pseudonym?: string;
}

export interface OwnerDisclosures {
  pseudonym: string;
  /** The CA's latest, with the proof that this tree extends it. */
  countersignature?: { signed: string; proof: string[] };
  disclosures: ProvedDisclosure[];
}

export interface Recipient {
  application: string;
  country: string;
  type: string;
  dataId: string;
  pages: number;
  /** The reason, where they were received in an emergency. */
  emergency?: string;
  /** Where they went only into statistics, or a count. */
  aggregated?: true;
  first: string;
  last: string;
}

const ownerDisclosuresSchema = new Schema<OwnerDisclosures & { checkpoint: string }>(
  "owner's export",
  extensible(
    {
      pseudonym: TEXT,
      checkpoint: TEXT,
      disclosures: listOf(
        closed(
          {
            entry: extensible({ index: SIZE, owners: OWNERS_SCHEMA }),
            proof: PROOF,
            ownerIndex: SIZE,
            ownerProof: PROOF,
          },
          { pseudonym: TEXT },
        ),
      ),
    },
    { countersignature: closed({ signed: TEXT, proof: PROOF }) },
  ),
);

/** The log has no index by owner, which would cost every answer a write for each of its owners. So all of it is searched. */
async function* disclosuresAbout(
  db: GatewayDatabase,
  { pseudonym, former, formerUntil }: OwnerInLog,
  size: number,
): AsyncGenerator<{ entry: AuditEntry<DisclosureEvent>; owners: string[]; ownerIndex: number }> {
  const split = Math.min(formerUntil, size);
  const parts = [
    { start: 0, end: split, pseudonyms: [pseudonym, ...former] },
    { start: split, end: size, pseudonyms: [pseudonym] },
  ];
  for (const { pseudonyms, ...span } of parts) {
    for await (const batch of readLog(db, span, { kinds: ['disclosure'], pseudonyms })) {
      for (const stored of batch) {
        const owners = stored.owners!.split(' ');
        const ownerIndex = owners.findIndex((one) => pseudonyms.includes(one));
        yield { entry: JSON.parse(stored.entry) as AuditEntry<DisclosureEvent>, owners, ownerIndex };
      }
    }
  }
}

export async function recipientsOf(db: GatewayDatabase, owner: OwnerInLog): Promise<Recipient[]> {
  const recipients = new Map<string, Recipient>();
  for await (const { entry, owners, ownerIndex } of disclosuresAbout(db, owner, await logSize(db))) {
    const { application, country, type, dataId, emergency, ownersCountedOnly = 0, at } = entry;
    const aggregated = entry.aggregate !== undefined || ownerIndex >= owners.length - ownersCountedOnly;
    const key = JSON.stringify([application, country, type, dataId, emergency, aggregated]);
    const known = recipients.get(key) ?? {
      application,
      country,
      type,
      dataId,
      ...(emergency && { emergency }),
      ...(aggregated && { aggregated: true as const }),
      pages: 0,
      first: at,
    };
    recipients.set(key, { ...known, pages: known.pages + 1, last: at });
  }
  return [...recipients.values()];
}

/** Adds an owner's disclosures to a document about them, and a checkpoint whose `lines` is the digest of all the rest. */
export async function withDisclosures<T extends object>(
  { db, identity, clock }: HasDatabase & HasIdentity,
  owner: OwnerInLog,
  document: T,
): Promise<T & OwnerDisclosures & { checkpoint: string }> {
  const { pseudonym } = owner;
  const witnessed = await lastCountersignature(db);
  const size = await logSize(db);
  const disclosures: ProvedDisclosure[] = [];
  for await (const { entry, owners, ownerIndex } of disclosuresAbout(db, owner, size)) {
    const leaves = owners.map((one) => ownerLeaf(entry.owners.salt, one));
    const ownerProof = inclusionPath(ownerIndex, leaves.length).map(({ start, end }) =>
      rootOf(leaves.slice(start, end)).toString('hex'),
    );
    disclosures.push({
      entry,
      proof: await proofOf(db, inclusionPath(entry.index, size)),
      ownerIndex,
      ownerProof,
      ...(owners[ownerIndex] !== pseudonym && { pseudonym: owners[ownerIndex] }),
    });
  }
  const countersigned = witnessed && {
    signed: witnessed.signed,
    proof: await proofOf(db, consistencyPath(witnessed.size, size)),
  };
  const whole = { ...document, pseudonym, countersignature: countersigned, disclosures };
  const head = { size, root: await rootAt(db, size), at: formatTime(clock()), lines: digest(JSON.stringify(whole)) };
  return { ...whole, checkpoint: checkpoint.sign(head, identity().key, identity().certificate) };
}

/** Throws at the first proof that fails. `unwitnessed` counts the disclosures that the CA's word does not cover. */
export function verifyDisclosures(
  given: unknown,
  anchors: readonly Anchor[],
): { signer: Certificate; disclosures: number; unwitnessed: number; breaks: Break[] } {
  const { pseudonym, checkpoint: jws, countersignature: witnessed, disclosures } = ownerDisclosuresSchema.check(given);
  const { claims: head, signer } = signedByGateway(checkpoint, jws, anchors, ({ at }) => Date.parse(at));
  const seen = witnessed && readCountersignature(witnessed.signed, anchors);
  if (
    seen &&
    (seen.gateway !== signer.name || seen.country !== signer.country || !provesConsistency(seen, head, witnessed.proof))
  )
    throw new SekishoError('answer-altered', 'The log does not extend what the CA countersigned.');
  for (const { entry, proof, ownerIndex, ownerProof, pseudonym: named = pseudonym } of disclosures) {
    const { salt, count, root } = entry.owners;
    if (!provesInclusion(leafHash(JSON.stringify(entry)), entry.index, proof, head))
      throw new SekishoError('answer-altered', `Entry ${entry.index} is not in the log as it stands here.`);
    if (!provesInclusion(ownerLeaf(salt, named), ownerIndex, ownerProof, { size: count, root }))
      throw new SekishoError('answer-altered', `Entry ${entry.index} does not name this owner.`);
  }
  if (head.lines !== digest(JSON.stringify({ ...(given as object), checkpoint: undefined })))
    throw new SekishoError('answer-altered', 'The export has been changed since the gateway signed it.');
  return {
    signer,
    breaks: seen?.breaks ?? [],
    disclosures: disclosures.length,
    unwitnessed: disclosures.filter(({ entry }) => entry.index >= (seen?.size ?? 0)).length,
  };
}
