import { frame } from '../frame.js';
import { digest, type Suite } from '../suites.js';
import { queryDigest, type Selection } from './get-data.js';

const NOTHING = Buffer.alloc(0);

/** What the application and the gateway can each do with the token's secret. */
export class TokenKeys {
  readonly #macKey: Buffer;
  readonly #answerKey: Buffer;
  readonly #requestKey: Buffer;

  constructor(
    readonly suite: Suite,
    secret: Buffer,
  ) {
    this.#macKey = suite.deriveKey(secret, 'sekisho/1 mac');
    this.#answerKey = suite.deriveKey(secret, 'sekisho/1 answer');
    this.#requestKey = suite.deriveKey(secret, 'sekisho/1 request');
  }

  mac(request: Buffer): string {
    return this.suite.mac(this.#macKey, request).toString('base64url');
  }

  verifyMac(request: Buffer, mac: string): boolean {
    return this.suite.verifyMac(this.#macKey, request, Buffer.from(mac, 'base64url'));
  }

  /** For a request that itself holds rows. `head` travels before it, in the clear. */
  sealRequest(head: Buffer, request: Buffer): Buffer {
    return this.suite.seal(this.#requestKey, head, request);
  }

  openRequest(head: Buffer, sealed: Buffer): Buffer | undefined {
    return this.suite.open(this.#requestKey, head, sealed);
  }

  sealAnswer(request: Buffer, page: Buffer): Buffer {
    return this.suite.seal(this.#answerKey, answerContext(request), page);
  }

  openAnswer(request: Buffer, sealed: Buffer): Buffer | undefined {
    return this.suite.open(this.#answerKey, answerContext(request), sealed);
  }

  /** Proof that a page sealed for the cache was made for this very request. */
  bind(request: Buffer, sealedPage: Buffer): string {
    return this.suite.seal(this.#answerKey, bindingContext(request, sealedPage), NOTHING).toString('base64url');
  }

  verifyBinding(request: Buffer, sealedPage: Buffer, binding: string): boolean {
    const context = bindingContext(request, sealedPage);
    return this.suite.open(this.#answerKey, context, Buffer.from(binding, 'base64url')) !== undefined;
  }
}

/** A page for the cache is bound to its application, query and expiry. Its key already names the gateway. */
export function cachedPageContext(application: string, selection: Selection, until: string): Buffer {
  return frame('sekisho/1 page', application, queryDigest(selection), until);
}

function answerContext(request: Buffer): Buffer {
  return frame('sekisho/1 answer', digest(request));
}

function bindingContext(request: Buffer, sealedPage: Buffer): Buffer {
  return frame('sekisho/1 binding', digest(request), digest(sealedPage));
}
