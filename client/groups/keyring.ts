import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { LRUCache } from 'lru-cache';
import { caPeer, catchUpWithCas } from '../../home/ca-peer.js';
import { writePrivateFile } from '../../home/files.js';
import { decapsulate } from '../../pairings/fame.js';
import { SekishoError } from '../../protocol/errors.js';
import { groupKeyRequest, keyOfLock, type Lock, type MemberKey } from '../../protocol/groups/messages.js';
import { formatGroupPolicy } from '../../protocol/groups/policy.js';
import { SIGNED_BODY } from '../../protocol/messages/signed.js';
import { Suite } from '../../protocol/suites.js';
import { formatTime } from '../../protocol/time.js';
import { patiently, type Session } from '../session.js';

/** A key that falls short is asked for again, since attributes may have been added; but not for every message. */
const ASK_AGAIN_MS = 5000;

/** An application's keys from each country's CA, collected when they are needed. On disk they stay encrypted to its own key. */
export class Keyring {
  readonly #held = new LRUCache<string, { key: MemberKey; fetchedAt: number }>({ max: 20 });

  /** The key inside a lock whose signature has been checked. Undefined where the attributes fall short. */
  async unlock(session: Session, lock: Lock, country: string): Promise<Buffer | undefined> {
    const open = (member: MemberKey): Buffer | undefined => {
      const secret = decapsulate(member.key, lock.policy, lock.capsule);
      return secret && keyOfLock(new Suite(lock.suite), secret);
    };
    const file = fileOf(session, country, lock.epoch);
    const held =
      this.#held.get(file) ??
      (await readFile(file, 'utf8')
        .then((jwe) => this.#keep(session, country, jwe, -Infinity))
        .catch(() => undefined));
    const key = held && open(held.key);
    if (key || performance.now() - (held?.fetchedAt ?? -Infinity) < ASK_AGAIN_MS) return key;
    return open(await this.fetch(session, country, lock.epoch));
  }

  /** Throws unless the application is a member now. */
  async fetch(session: Session, country: string, epoch?: number): Promise<MemberKey> {
    const { identity, trust, clock } = session;
    const ca = trust.anchorOf(country)?.url;
    if (ca === undefined)
      throw new SekishoError(
        'certificate-untrusted',
        `This home does not know the CA of ${country}. Add it with "sekisho trust add".`,
      );
    await catchUpWithCas(trust, [country]);
    const peer = caPeer({ country, ca }, trust, clock);
    const body = groupKeyRequest.sign({ country, at: formatTime(clock()), epoch }, identity.key, identity.certificate);
    const jwe = (
      await patiently(session, () => peer.call('/v1/groups/keys', { body, headers: SIGNED_BODY })).finally(() =>
        peer.close(),
      )
    ).body.toString();
    const { key } = await this.#keep(session, country, jwe, performance.now());
    try {
      writePrivateFile(fileOf(session, country, key.epoch), jwe);
    } catch {
      // A read-only home asks anew in each process.
    }
    return key;
  }

  async #keep(
    session: Session,
    country: string,
    jwe: string,
    fetchedAt: number,
  ): Promise<{ key: MemberKey; fetchedAt: number }> {
    const key = JSON.parse(await session.identity.key.decrypt(jwe)) as MemberKey;
    const held = { key, fetchedAt };
    this.#held.set(fileOf(session, country, key.epoch), held);
    return held;
  }
}

export function fallsShort({ identity }: Session, { policy }: Lock): SekishoError {
  return new SekishoError(
    'attributes-short',
    `The attributes of ${identity.certificate.label} fall short of: ${formatGroupPolicy(policy)}.`,
  );
}

function fileOf({ home }: Session, country: string, epoch: number): string {
  return join(home!.folder, 'tokens', 'groups', `${country} ${epoch}.jwe`);
}
