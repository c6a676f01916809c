import { isErrorCode, SekishoError } from '../protocol/errors.js';
import type { DirectoryEntry } from '../protocol/messages/directory.js';
import { Query } from './query.js';
import type { QueryOptions, QueryResult, TokenReport } from './results.js';
import { fetchDirectory, openSession, type Session } from './session.js';
import { Tokens } from './tokens.js';

export interface ClientOptions {
  /** The application's home folder. */
  home: string;
  /** Milliseconds since 1970. `Date.now` by default. */
  clock?: () => number;
}

/** An application's way to the federation's data. It obtains and renews tokens by itself. */
export class Client {
  readonly #session: Session;
  readonly #tokens: Tokens;

  constructor({ home, clock = Date.now }: ClientOptions) {
    this.#session = openSession(home, clock);
    this.#tokens = new Tokens(this.#session);
  }

  /** The rows of a data ID from every gateway that has it, asked in parallel. */
  query(dataId: string, options: QueryOptions = {}): QueryResult {
    return new Query(this.#session, this.#tokens, dataId, options);
  }

  /** The gateways and data IDs that the certificate allows. */
  async directory(): Promise<{ name: string; country: string; dataIds: string[] }[]> {
    return (await fetchDirectory(this.#session)).gateways;
  }

  /** Asks each gateway for a fresh token for all that the certificate allows there. Queries do not need this. */
  async requestTokens(): Promise<TokenReport[]> {
    return Promise.all((await this.directory()).map((gateway) => this.#requestToken(gateway)));
  }

  /** Closes idle connections. They do not keep a process alive. */
  close(): void {
    this.#session.platform.close();
  }

  async #requestToken(gateway: DirectoryEntry): Promise<TokenReport> {
    const origin = { gateway: gateway.name, country: gateway.country };
    try {
      const { suite, issuedAt, data, refused } = await this.#tokens.issue(gateway, gateway.dataIds);
      const errors = Object.values(refused).map(
        ({ code, detail }) => new SekishoError(isErrorCode(code) ? code : 'policy-denied', detail),
      );
      return { ...origin, token: { suite, issuedAt, data: structuredClone(data) }, errors };
    } catch (error) {
      if (!(error instanceof SekishoError)) throw error;
      return { ...origin, errors: [error] };
    }
  }
}
