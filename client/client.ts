import { SekishoError } from '../protocol/errors.js';
import type { DirectoryEntry } from '../protocol/messages/directory.js';
import { REQUEST_ID } from '../protocol/transport/problem.js';
import { type Access, AccessKeeper } from './access.js';
import type { Analysis, ResultOf, Stats } from './analysis/types.js';
import type { CapabilityOptions, HeldCapability } from './devices/types.js';
import { Query } from './query.js';
import type {
  DelegationOptions,
  DelegationReport,
  Delivery,
  QueryOptions,
  QueryResult,
  Receiver,
  SubscribeOptions,
  TokenReport,
  Visit,
} from './results.js';
import { patiently } from './session.js';
import { refusalsOf } from './tokens.js';

export interface ClientOptions {
  /** The application's home folder. */
  home: string;
  /** Milliseconds since 1970. `Date.now` by default. */
  clock?: () => number;
  /** How many milliseconds to keep trying a platform that refuses connections, as it does while it restarts. 5,000 by default. */
  patience?: number;
}

/** An application's way to the federation's data. It obtains and renews tokens, and renews its certificate, by itself. */
export class Client {
  readonly #access: AccessKeeper;

  constructor({ home, clock = Date.now, patience = 5000 }: ClientOptions) {
    this.#access = new AccessKeeper(home, clock, patience);
  }

  /** The rows of a data ID from every gateway that has it, asked in parallel. */
  query(dataId: string, options: QueryOptions = {}): QueryResult {
    return new Query(this.#access, dataId, options);
  }

  /** What is new of a data ID, or of a group's stream, in order and at least once. It waits out a party that is down. */
  async *subscribe(name: string, options: SubscribeOptions = {}): AsyncIterable<Delivery> {
    yield* (await import('./streams/subscription.js')).subscribe(this.#access, name, options);
  }

  /** Statistics that each gateway computes over its own rows. No row travels. */
  stats(dataId: string, options: Omit<Stats, 'kind' | 'dataId'>): Promise<ResultOf<'stats'>> {
    return this.analyse({ ...options, kind: 'stats', dataId });
  }

  /** Runs an analysis here, or on a platform to which its data has been delegated. */
  async analyse<A extends Analysis>(
    analysis: A,
    { onPlatform = false }: { onPlatform?: boolean } = {},
  ): Promise<ResultOf<A['kind']>> {
    const [{ analyse }, { analysisSchema }] = await Promise.all([
      import('./analysis/analyse.js'),
      import('./analysis/schema.js'),
    ]);
    const checked = analysisSchema.check(JSON.parse(JSON.stringify(analysis)), 'query-invalid');
    if (!onPlatform) return (await analyse(this.#access, checked)) as unknown as ResultOf<A['kind']>;
    if ((checked.kind === 'correlation' ? [checked.x, checked.y] : [checked]).some(({ via }) => via !== undefined))
      throw new SekishoError(
        'query-invalid',
        'The platform uses what this application has delegated to it, so "via" does not apply.',
      );
    const { session, requestId } = await this.#access.get();
    const { body } = await patiently(session, () =>
      session.platform.call('/v1/analyses', { body: JSON.stringify(checked), headers: { [REQUEST_ID]: requestId } }),
    );
    return JSON.parse(body.toString()) as ResultOf<A['kind']>;
  }

  /** Passes part of this application's grants to another party. Each gateway decides for itself, and has a report. */
  async delegate(dataIds: readonly string[], options: DelegationOptions): Promise<DelegationReport[]> {
    return (await import('./delegation.js')).delegate(await this.#access.get(), dataIds, options);
  }

  /** Takes that back, and all that was passed on from it. */
  async revokeDelegation(dataIds: readonly string[], receiver: Receiver): Promise<DelegationReport[]> {
    return (await import('./delegation.js')).revokeDelegation(await this.#access.get(), dataIds, receiver);
  }

  /** A capability with which to read or write at a device itself. `from` chooses among several gateways. */
  async capability(options: CapabilityOptions & { from?: string }): Promise<HeldCapability> {
    return (await import('./devices/capabilities.js')).capabilityFor(await this.#access.get(), options);
  }

  /** Trades an owner's code, from their phone or their card, for what they share with this vendor in a personal data store. */
  async redeem(dataId: string, code: string): Promise<Visit> {
    return (await import('./personal/counter.js')).redeem(await this.#access.get(), dataId, code);
  }

  /** Offers the owner of a visit some values, which are stored only if they accept. */
  async propose(dataId: string, visit: string, attributes: Visit['attributes']): Promise<void> {
    return (await import('./personal/counter.js')).proposeAttributes(
      await this.#access.get(),
      dataId,
      visit,
      attributes,
    );
  }

  /** What an owner's card answers with a code. `from` chooses among several gateways. */
  async cardChallenge(dataId: string, { from }: { from?: string } = {}): Promise<string> {
    return (await import('./personal/counter.js')).challengeForCard(await this.#access.get(), dataId, from);
  }

  /** The gateways and data IDs that the certificate allows. */
  async directory(): Promise<{ name: string; country: string; dataIds: string[] }[]> {
    return (await this.#access.get()).directory.gateways;
  }

  /** Asks each gateway for a fresh token for all that the certificate allows there. Queries do not need this. */
  async requestTokens(): Promise<TokenReport[]> {
    const access = await this.#access.get();
    return Promise.all(access.directory.gateways.map((gateway) => this.#requestToken(access, gateway)));
  }

  /** Closes idle connections. They do not keep a process alive. */
  close(): void {
    this.#access.close();
  }

  async #requestToken({ session, tokens, requestId }: Access, gateway: DirectoryEntry): Promise<TokenReport> {
    const origin = { gateway: gateway.name, country: gateway.country };
    try {
      const { suite, issuedAt, data, refused } = await patiently(session, () =>
        tokens.issue(gateway, gateway.dataIds, requestId),
      );
      const errors = refusalsOf({ refused });
      return { ...origin, token: { suite, issuedAt, data: structuredClone(data) }, errors };
    } catch (error) {
      if (!(error instanceof SekishoError)) throw error;
      return { ...origin, errors: [error] };
    }
  }
}
