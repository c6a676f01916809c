import type { Dispatcher, Pool } from 'undici';
import { codeOf } from '../protocol/errors.js';

const LARGEST_ANSWER = 64 * 2 ** 20;

export interface Exchanged {
  status: number;
  text: string;
  location?: string;
}

/** A service of the local cloud that answers in JSON. It follows no redirect, and its errors quote nothing that was sent or received. */
export class HttpService {
  readonly #origin: string;
  readonly #base: string;
  #pool: Promise<Pool> | undefined;

  constructor(
    url: string,
    private readonly timeoutMs: number,
  ) {
    const { origin, pathname } = new URL(url);
    this.#origin = origin;
    this.#base = pathname.replace(/\/$/, '');
  }

  /** With a body it is a POST. `json` is undefined where the answer is empty. */
  async call(path: string, headers: Record<string, string>, body?: string): Promise<{ status: number; json: unknown }> {
    const { status, text } = await this.send(body === undefined ? 'GET' : 'POST', path, headers, body);
    try {
      return { status, json: text === '' ? undefined : (JSON.parse(text) as unknown) };
    } catch {
      throw new Error(`Its answer, with status ${status}, is not JSON`);
    }
  }

  async send(method: string, path: string, headers: Record<string, string>, body?: string): Promise<Exchanged> {
    const pool = await (this.#pool ??= import('undici').then(
      ({ Pool }) => new Pool(this.#origin, { connections: 64, connectTimeout: this.timeoutMs }),
    ));
    return this.#exchange(pool, { path: this.#base + path || '/', method, headers, body });
  }

  async close(): Promise<void> {
    await (await this.#pool)?.destroy();
  }

  /** One deadline for the whole of it, the wait for a connection included. */
  #exchange(pool: Pool, request: Dispatcher.DispatchOptions): Promise<Exchanged> {
    return new Promise((resolve, reject) => {
      const chunks: Buffer[] = [];
      let [status, size] = [0, 0];
      let location: string | undefined;
      let started: Dispatcher.DispatchController | undefined;
      let failure: Error | undefined;
      const fail = (reason: string): void => {
        if (failure) return;
        clearTimeout(deadline);
        reject((failure = new Error(reason)));
        started?.abort(failure);
      };
      const deadline = setTimeout(fail, this.timeoutMs, `It gave no whole answer within ${this.timeoutMs / 1000} s`);
      pool.dispatch(request, {
        onRequestStart: (controller) => (failure ? controller.abort(failure) : void (started = controller)),
        onResponseStart: (_controller, code, headers) =>
          void ([status, location] = [code, headers['location']?.toString()]),
        onResponseData: (_controller, chunk) =>
          (size += chunk.length) > LARGEST_ANSWER ? fail('Its answer is larger than 64 MiB') : void chunks.push(chunk),
        onResponseEnd() {
          clearTimeout(deadline);
          resolve({ status, location, text: (chunks.length === 1 ? chunks[0]! : Buffer.concat(chunks)).toString() });
        },
        onResponseError: (_controller, error) => fail(`The connection failed (${codeOf(error) ?? error.name})`),
      });
    });
  }
}
