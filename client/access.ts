import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { following, HOME_FILES } from '../home/files.js';
import { isDueForRenewal, renewCertificate } from '../home/renewal.js';
import type { Directory } from '../protocol/messages/directory.js';
import type { Clock } from '../protocol/time.js';
import { fetchDirectory, openSession, type Session } from './session.js';
import { Tokens } from './tokens.js';

const RENEWAL_PATIENCE_MS = 3000;
const RENEWAL_RETRY_MS = 10 * 60_000;

/** All that a query needs, under one certificate. */
export interface Access {
  session: Session;
  tokens: Tokens;
  directory: Directory;
  requestId: string;
}

/** Hands out the access under the home's current certificate, and renews that when it is due. */
export class AccessKeeper {
  readonly #current: () => Pick<Access, 'session' | 'tokens'>;
  #session: Session | undefined;
  #renewal: { at: number; done: Promise<unknown> } | undefined;

  constructor(home: string, clock: Clock, patience: number) {
    this.#current = following(join(home, HOME_FILES.certificate), () => {
      const session = (this.#session = openSession(home, clock, patience));
      return { session, tokens: new Tokens(session) };
    });
    this.#current();
  }

  /** `requestId` names, in every party's log, all that is done with this access. */
  async get(requestId: string = randomUUID()): Promise<Access> {
    const held = this.#current();
    const directory = await fetchDirectory(held.session, requestId);
    await this.#renewIfDue(held.session);
    const now = this.#current();
    return { ...now, requestId, directory: now === held ? directory : await fetchDirectory(now.session, requestId) };
  }

  close(): void {
    this.#session?.platform.close();
  }

  /** The certificate is still good, so a renewal that fails costs the query nothing. It is tried again later. */
  async #renewIfDue({ home, identity, trust, clock }: Session): Promise<void> {
    const renew = async (): Promise<void> => {
      if (!home || !isDueForRenewal(identity, trust.current(), clock())) return;
      if (!this.#renewal || clock() - this.#renewal.at >= RENEWAL_RETRY_MS)
        this.#renewal = {
          at: clock(),
          done: renewCertificate(home.folder, home.ca, clock, { timeout: RENEWAL_PATIENCE_MS }),
        };
      await this.#renewal.done;
    };
    await renew().catch(() => undefined);
  }
}
