import { setMaxListeners } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import type { Clock } from '../protocol/time.js';
import type { Listen } from './listen-address.js';
import { type Log, loggable } from './log.js';

/** What a server is given from outside. */
export interface ServiceOptions {
  clock: Clock;
  log: Log;
  /** Makes the pause between two runs of a background task, and rejects on the signal. Tests give one of their own pace. */
  sleep?: (ms: number, signal: AbortSignal) => Promise<void>;
  /** Where this replica listens, in place of what the home's configuration says. */
  addresses?: { listen?: Listen; monitoring?: Listen; console?: Listen; ngsi?: Listen; coap?: Listen };
}

export interface Service {
  /** Finishes the requests in hand, then releases everything. */
  stop(): Promise<void>;
}

/** All that a running party must undo when it stops, or when its start fails halfway. */
export class Lifetime implements Service {
  readonly #stopping = new AbortController();
  readonly #undo: (() => unknown)[] = [];
  readonly #loops = new Set<Promise<void>>();
  #started = false;
  #stopped: Promise<void> | undefined;

  constructor(
    private readonly log: Log,

    private readonly sleep = (ms: number, signal: AbortSignal): Promise<void> => setTimeout(ms, undefined, { signal }),
  ) {
    setMaxListeners(0, this.signal);
  }

  static async start({ log, sleep }: ServiceOptions, start: (lifetime: Lifetime) => Promise<void>): Promise<Service> {
    const lifetime = new Lifetime(log, sleep);
    try {
      await start(lifetime);
      lifetime.#started = true;
      return lifetime;
    } catch (error) {
      await lifetime.stop();
      throw error;
    }
  }

  get isServing(): boolean {
    return this.#started && !this.signal.aborted;
  }

  get signal(): AbortSignal {
    return this.#stopping.signal;
  }

  /** Steps are undone in the reverse of their order. */
  defer(undo: () => unknown): void {
    this.#undo.push(undo);
  }

  /**
   * Runs a task now and then again after each pause, until the party stops. Resolves after the first run. A failure is
   * logged when it begins and when it ends, not each time.
   */
  async repeat(name: string, pauseMs: number, task: () => Promise<unknown>): Promise<void> {
    let failure: string | undefined;
    const run = async (): Promise<void> => {
      try {
        await task();
        if (failure !== undefined) this.log.info(`${name} works again`);
        failure = undefined;
      } catch (error) {
        const details = loggable(error);
        if (details.reason !== failure && !this.signal.aborted) this.log.warn(details, `${name} failed`);
        failure = details.reason;
      }
    };
    const first = run();
    const loop = first.then(async () => {
      while (await this.#pause(pauseMs)) await run();
    });
    this.#loops.add(loop);
    await first;
  }

  /** Returns whether the party is still running. */
  #pause(ms: number): Promise<boolean> {
    return this.sleep(ms, this.signal).then(
      () => true,
      () => false,
    );
  }

  stop(): Promise<void> {
    return (this.#stopped ??= (async () => {
      this.#stopping.abort();
      await Promise.all(this.#loops);
      for (const undo of this.#undo.reverse()) await undo();
    })());
  }
}
