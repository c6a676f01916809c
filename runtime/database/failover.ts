import { explainTlsFailure } from './url/tls.js';

/** The pools of a database's servers. It stays with the one that last gave a connection, until that one fails. */
export class Failover<Pool> {
  #current = 0;

  constructor(readonly pools: readonly Pool[]) {}

  async connect<Link>(take: (pool: Pool) => Promise<Link>): Promise<Link> {
    const errors: unknown[] = [];
    const first = this.#current;
    for (let tried = 0; tried < this.pools.length; tried++) {
      const index = (first + tried) % this.pools.length;
      try {
        const link = await take(this.pools[index]!);
        this.#current = index;
        return link;
      } catch (error) {
        errors.push(error);
      }
    }
    // A server that refused has more to say than one that was not reached.
    const isUnreached = (error: unknown): boolean => error instanceof AggregateError || 'syscall' in Object(error);
    throw explainTlsFailure(errors.find((error) => !isUnreached(error)) ?? errors[0]);
  }
}
