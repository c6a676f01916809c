import type { Clock } from './time.js';

/** A map that forgets each entry after a time, and the oldest once it is full. Setting an entry makes it the newest. */
export class Recent<V> {
  readonly #entries = new Map<string, { value: V; at: number }>();

  constructor(
    private readonly most: number,
    private readonly lifeMs: number,
    private readonly clock: Clock = () => performance.now(),
  ) {}

  get(key: string): V | undefined {
    const entry = this.#entries.get(key);
    return entry && this.clock() - entry.at < this.lifeMs ? entry.value : undefined;
  }

  set(key: string, value: V): V {
    const now = this.clock();
    this.#entries.delete(key);
    for (const [oldest, { at }] of this.#entries) {
      if (this.#entries.size < this.most && now - at < this.lifeMs) break;
      this.#entries.delete(oldest);
    }
    this.#entries.set(key, { value, at: now });
    return value;
  }

  delete(key: string): void {
    this.#entries.delete(key);
  }
}
