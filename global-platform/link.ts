import { LRUCache } from 'lru-cache';
import { codeOf } from '../protocol/errors.js';
import { type Feed, feedSchema } from '../protocol/messages/directory.js';
import { Peer } from '../protocol/transport/peer.js';
import { Lifetime, type ServiceOptions } from '../runtime/service.js';
import { reportHits } from './hit-reports.js';
import type { Platform } from './home.js';
import { applyEpochs, type GatewayAddress, type RegisteredGateway, registeredGateways } from './registry.js';

/** Out of touch for this long, the platform serves none of a gateway's privacy data. */
const IN_TOUCH_MS = 5000;
const FEED_PATIENCE_MS = 4000;
const FEED_PAUSE_MS = 100;
const REPORT_PAUSE_MS = 1000;

type LinkOptions = Pick<ServiceOptions, 'log' | 'sleep'>;

export function connect({ identity, trust, clock }: Platform, { name, country, url }: GatewayAddress): Peer {
  const expect = { role: 'gateway' as const, name, country };
  return new Peer({
    label: name,
    url,
    expect,
    trust: trust.current,
    credentials: lately(() => identity().credentials),
    clock,
  });
}

export async function fetchFeed(peer: Peer, after = '', signal?: AbortSignal): Promise<Feed> {
  const reply = await peer.call(`/v1/invalidations?after=${encodeURIComponent(after)}`, {
    timeout: FEED_PATIENCE_MS,
    signal,
  });
  return feedSchema.parse(reply.body);
}

/** The platform's standing connection to one gateway, over which it follows the feed of invalidations and reports cache hits. */
export class Link {
  readonly peer: Peer;
  /** Resolves once the feed has been tried. */
  readonly tried: Promise<void>;
  /** Whether the gateway's certificate, or ours at the gateway, has failed since it was last heard, as it does once it is revoked or its CA distrusted. */
  distrusted = false;
  /** Applications' fingerprints by grant, as far as they have been looked up. */
  readonly holders = new LRUCache<string, string>({ max: 10_000 });
  readonly #lifetime: Lifetime;
  #tag: string | undefined;
  #heardAt = -Infinity;

  constructor(
    private readonly platform: Platform,
    readonly gateway: RegisteredGateway,
    { log, sleep }: LinkOptions,
  ) {
    this.peer = connect(platform, gateway);
    this.#lifetime = new Lifetime(log, sleep);
    this.#lifetime.defer(() => this.peer.close());
    this.tried = this.#lifetime.repeat(`following ${gateway.name}`, FEED_PAUSE_MS, () => this.#follow());
    void this.#lifetime.repeat(`reporting cache hits to ${gateway.name}`, REPORT_PAUSE_MS, () =>
      reportHits(platform, this, this.#lifetime.signal),
    );
  }

  get inTouch(): boolean {
    const silence = this.platform.clock() - this.#heardAt;
    return silence >= 0 && silence < IN_TOUCH_MS;
  }

  stop(): Promise<void> {
    return this.#lifetime.stop();
  }

  async #follow(): Promise<void> {
    // The answer is only known to be as fresh as the question.
    const askedAt = this.platform.clock();
    const { epochs, tag } = await fetchFeed(this.peer, this.#tag, this.#lifetime.signal).catch((error: unknown) => {
      this.distrusted ||= /^(?:peer-untrusted|certificate-)/.test(codeOf(error) ?? '');
      throw error;
    });
    this.distrusted = false;
    if (tag !== this.#tag) {
      this.gateway.epochs = epochs;
      await applyEpochs(this.platform.db, this.gateway.name, epochs);
      this.#tag = tag;
    }
    this.#heardAt = askedAt;
  }
}

/** One link for each registered gateway. */
export class Links {
  readonly #links = new Map<string, Link>();
  #stopped = false;

  constructor(
    private readonly platform: Platform,
    private readonly options: LinkOptions,
  ) {}

  get(name: string): Link | undefined {
    return this.#links.get(name);
  }

  all(): Link[] {
    return [...this.#links.values()];
  }

  /** Catches up with the registry, which an operator's command may have changed. */
  async refresh(): Promise<Link[]> {
    const registered = await registeredGateways(this.platform.db);
    if (this.#stopped) return [];
    const gone = [...this.#links.values()].filter(
      ({ gateway }) =>
        !registered.some(
          ({ name, country, url }) => name === gateway.name && country === gateway.country && url === gateway.url,
        ),
    );
    for (const { gateway } of gone) this.#links.delete(gateway.name);
    const links = registered.map(
      (gateway) => this.#links.get(gateway.name) ?? new Link(this.platform, gateway, this.options),
    );
    for (const link of links) this.#links.set(link.gateway.name, link);
    await Promise.all(gone.map((link) => link.stop()));
    return links;
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    await Promise.all([...this.#links.values()].map((link) => link.stop()));
  }
}

/** Looking at the file for every request would cost more than taking up a renewed certificate a second late. */
function lately<T>(read: () => T): () => T {
  let held: { value: T; at: number } | undefined;
  return () => {
    if (!held || performance.now() - held.at > 1000) held = { value: read(), at: performance.now() };
    return held.value;
  };
}
