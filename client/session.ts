import { setTimeout as sleep } from 'node:timers/promises';
import { catchUpWithCas } from '../home/ca-peer.js';
import { readConfig } from '../home/config.js';
import { readIdentity } from '../home/identity.js';
import { TrustFolder } from '../home/trust-folder.js';
import { connectionCredentials } from '../keys/connection.js';
import type { Certificate, Identity } from '../protocol/certificates/certificate.js';
import { codeOf } from '../protocol/errors.js';
import { type Directory, type DirectoryEntry, directorySchema } from '../protocol/messages/directory.js';
import type { Clock } from '../protocol/time.js';
import { Peer, type Reply } from '../protocol/transport/peer.js';
import { isPassing, REQUEST_ID, RETRY_AFTER_S } from '../protocol/transport/problem.js';
import { applicationConfigSchema } from './config.js';

/** Well below every deadline, so that a peer that stalls is not waited for twice. */
const QUICK_MS = 3000;
const RETRY_PAUSE_MS = 100;

/** An application's home, opened, with its connection to the platform. A renewed certificate makes a new session. */
export interface Session {
  /** Where tokens are kept, and the CA that renews the certificate. A platform that acts for an application has neither. */
  home?: { folder: string; ca: string };
  identity: Identity;
  /** That application. */
  actsFor?: Certificate;
  trust: TrustFolder;
  platform: Pick<Peer, 'call' | 'close'>;
  clock: Clock;
  /** For a platform that is restarting. */
  patience: number;
}

export function openSession(home: string, clock: Clock, patience = 0): Session {
  const { platform: url, ca } = readConfig(home, 'application', applicationConfigSchema).value;
  const identity = readIdentity(home);
  const trust = new TrustFolder(home, identity.certificate.name);
  const platform = new Peer({
    label: 'the platform',
    url,
    expect: { role: 'platform' },
    trust: trust.current,
    credentials: connectionCredentials(identity, clock),
    clock,
  });
  return { home: { folder: home, ca }, identity, trust, platform, clock, patience };
}

/** It also brings news of CAs that have changed keys. */
export async function fetchDirectory(session: Session, requestId: string): Promise<Directory> {
  const { platform, trust } = session;
  const ask = (): Promise<Reply> =>
    patiently(session, () => platform.call('/v1/directory', { headers: { [REQUEST_ID]: requestId } }));
  const reply = await ask().catch(async (error: unknown) => {
    if (codeOf(error) !== 'peer-untrusted') throw error;
    // The platform's own CA may be one of them, and then the platform cannot tell us.
    const before = trust.current();
    await catchUpWithCas(
      trust,
      before.anchors.map(({ country }) => country),
    );
    if (trust.current() === before) throw error;
    return ask();
  });
  const directory = directorySchema.parse(reply.body, 'answer-altered');
  try {
    trust.follow(directory.successions ?? []);
  } catch {
    // A read-only home goes on with the anchors that it has.
  }
  return directory;
}

/**
 * Does some work again while the platform refuses or drops connections, or a party asks for a pause; and once after a
 * quick failure further on, as when a replica dies behind a load balancer. The work must sign its request afresh each time.
 */
export async function patiently<T>({ patience }: Pick<Session, 'patience'>, work: () => Promise<T>): Promise<T> {
  let deadline: number | undefined;
  let resent = false;
  for (;;) {
    const start = performance.now();
    try {
      return await work();
    } catch (error) {
      const now = performance.now();
      // A request that was sent again after a reset may have been answered already, and is then a replay.
      const lost: boolean =
        !resent && ['peer-unreachable', 'replay'].includes(codeOf(error) ?? '') && now - start < QUICK_MS;
      resent ||= lost;
      deadline ??= now + patience;
      const pause = isPassing(codeOf(error));
      if (!(pause || lost || isDropped(error)) || now >= deadline) throw error;
      // The spread keeps callers that were turned away together from coming back together.
      await sleep(pause ? RETRY_AFTER_S * 1000 * (1 + Math.random() / 4) : RETRY_PAUSE_MS);
    }
  }
}

export function routeTo({ name }: DirectoryEntry, action: string): string {
  return `/v1/gateways/${encodeURIComponent(name)}/${action}`;
}

/** An error that the platform passes on has no cause here, so a gateway that is down is not waited for. */
function isDropped(error: unknown): boolean {
  return (
    ['ECONNREFUSED', 'ECONNRESET', 'EPIPE'].includes(codeOf(error) ?? '') ||
    (error instanceof Error && isDropped(error.cause))
  );
}
