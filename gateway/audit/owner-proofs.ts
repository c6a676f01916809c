import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import type { Certificate } from '../../protocol/certificates/certificate.js';
import type { Anchor } from '../../protocol/certificates/trust.js';
import { SekishoError } from '../../protocol/errors.js';
import { closed, extensible, listOf, Schema, TEXT } from '../../protocol/input/schema.js';
import { consistencyPath, inclusionPath, leafHash, provesConsistency, provesInclusion } from '../../protocol/merkle.js';
import { type Break, checkpoint, PROOF, readCountersignature, SIZE } from '../../protocol/messages/checkpoint.js';
import { digest } from '../../protocol/suites.js';
import { formatTime } from '../../protocol/time.js';
import type { HasDatabase, HasIdentity } from '../database/context.js';
import type { GatewayDatabase } from '../database/schema.js';
import { lastCountersignature } from './countersignatures.js';
import type { AuditEntry, DisclosureEvent } from './entries.js';
import { archivedUntil, logSize, proofOf, rootAt } from './log.js';
import { ownerLeaf, ownerProofOf, OWNERS_SCHEMA, piecesOf } from './owners/commitment.js';
import { namesSets, ownerListOf, storedPieces } from './owners/sets.js';
import { entriesAbout, type OwnerInLog } from './recipients.js';
import { signedByGateway } from './signers.js';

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
  /** How many entries have been moved to archive files. Those count in `recipients`, but have no proof here. */
  archived?: number;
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
  const inSets = new Map<string, Membership>();
  for await (const stored of entriesAbout(db, owner, ['disclosure'], size)) {
    const entry = JSON.parse(stored.entry) as AuditEntry<DisclosureEvent>;
    const named = stored.owners!;
    const membership = inSets.get(named) ?? (await membershipOf(db, owner, named, entry.owners.salt));
    // Entries that name the same sets have the same salt, and so the same proof.
    if (namesSets(named)) inSets.set(named, membership);
    disclosures.push({ entry, proof: await proofOf(db, inclusionPath(entry.index, size)), ...membership });
    await yieldToEventLoop();
  }
  const archived = await archivedUntil(db);
  const countersigned = witnessed && {
    signed: witnessed.signed,
    proof: await proofOf(db, consistencyPath(witnessed.size, size)),
  };
  const whole = {
    ...document,
    pseudonym,
    countersignature: countersigned,
    disclosures,
    ...(archived > 0 && { archived }),
  };
  const head = { size, root: await rootAt(db, size), at: formatTime(clock()), lines: digest(JSON.stringify(whole)) };
  return { ...whole, checkpoint: checkpoint.sign(head, identity().key, identity().certificate) };
}

type Membership = Pick<ProvedDisclosure, 'ownerIndex' | 'ownerProof' | 'pseudonym'>;

async function membershipOf(
  db: GatewayDatabase,
  { pseudonym, former }: OwnerInLog,
  named: string,
  salt: string,
): Promise<Membership> {
  const list = await ownerListOf(db, named);
  const listed = [pseudonym, ...former].find((one) => list.indexOf(one) >= 0)!;
  const ownerIndex = list.indexOf(listed);
  const pieces = (await storedPieces(db, named)) ?? (await piecesOf(list, salt));
  return {
    ownerIndex,
    ownerProof: ownerProofOf(list, salt, pieces, ownerIndex),
    ...(listed !== pseudonym && { pseudonym: listed }),
  };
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
