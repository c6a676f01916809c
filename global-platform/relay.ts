import type { Certificate } from '../protocol/certificates/certificate.js';
import { capabilityRequest } from '../protocol/devices/messages.js';
import { quote, SekishoError } from '../protocol/errors.js';
import { LIMITS } from '../protocol/limits.js';
import { delegationRequest } from '../protocol/messages/delegation.js';
import {
  dataRequestSchema,
  defaultSelection,
  HEADERS,
  isPlainQuery,
  readAnswer,
  type SealedAnswer,
} from '../protocol/messages/get-data.js';
import { grantSummary, type TokenAnswer, tokenAnswerSchema, tokenRequest } from '../protocol/messages/issue-token.js';
import { SIGNED_BODY, type SignedMessage } from '../protocol/messages/signed.js';
import type { Reply } from '../protocol/transport/peer.js';
import { REQUEST_ID } from '../protocol/transport/problem.js';
import type { Traced } from '../runtime/https/main-routes.js';
import { type Log, loggable } from '../runtime/log.js';
import type { Metrics } from '../runtime/metrics.js';
import type { FanOut } from './fan-out.js';
import type { HitCounts } from './hit-counts.js';
import type { Platform } from './home.js';
import { Instance } from './instance.js';
import type { Link, Links } from './link.js';
import { visibleTo } from './registry.js';

export const PASSED_ON = { delegations: delegationRequest, capabilities: capabilityRequest };

export interface RunningPlatform extends Platform {
  links: Links;
  hits: HitCounts;
  log: Log;
  metrics: Metrics;
}

/** Passes one application's messages to one gateway, byte for byte. It holds no key that could read or sign them. */
export class Relay {
  readonly #link: Link;
  readonly #instance: Instance;

  constructor(
    private readonly platform: RunningPlatform,
    private readonly application: Certificate,
    gateway: string,
    private readonly trace: Traced & { requestId: string },
  ) {
    const link = platform.links.get(gateway);
    if (!link || !visibleTo(application, link.gateway)) {
      throw new SekishoError(
        'gateway-unknown',
        `The directory of ${application.label} has no gateway ${quote(gateway)}.`,
      );
    }
    trace.gateway = gateway;
    this.#link = link;
    this.#instance = new Instance(platform, link, application.fingerprint);
  }

  async issueToken(body: Buffer): Promise<TokenAnswer> {
    const { trust, clock } = this.platform;
    const reply = await this.#passSigned('/v1/token', tokenRequest, body);
    const { token, summary, pages = [] } = tokenAnswerSchema.parse(reply.body, 'answer-altered');

    const granted = grantSummary.fromGateway(summary, trust.current(), this.#link.gateway, clock());
    await this.#instance.addGrant(granted);
    for (const { dataId, page, terms } of pages) {
      await this.#keep(
        this.#instance.keep(granted.grant, defaultSelection(dataId), Buffer.from(page, 'base64url'), terms),
      );
    }
    return { token, summary };
  }

  /** A signed request, of whose answer the platform keeps nothing. */
  async pass(action: keyof typeof PASSED_ON, body: Buffer): Promise<Buffer> {
    return (await this.#passSigned(`/v1/${action}`, PASSED_ON[action], body)).body;
  }

  groupMessages(fanOut: FanOut, body: Buffer): Promise<Buffer> {
    return fanOut.messages(this.#link, this.application, body);
  }

  async getData(body: Buffer, mac: string): Promise<SealedAnswer> {
    const request = dataRequestSchema.parse(body);
    request.cache &&= isPlainQuery(request);
    // Taken first, so that it is before the end of whichever page is found.
    const now = this.platform.clock();
    const cached = await this.#instance.find(request.grant, request);
    this.trace.dataId = request.dataId;
    if (request.cache) this.platform.metrics.count('cache', cached ? 'hit' : 'miss');
    if (cached?.terms?.reference) this.platform.hits.add(this.#link.gateway.name, cached.terms.reference, now);
    if (cached) return cached;
    const headers = { [HEADERS.mac]: mac, [REQUEST_ID]: this.trace.requestId };
    const answer = readAnswer(await this.#link.peer.call('/v1/data', { body, headers, timeout: LIMITS.relayMs }));
    if (answer.terms) await this.#keep(this.#instance.keep(request.grant, request, answer.page, answer.terms));
    return answer;
  }

  #passSigned(
    path: string,
    message: Pick<SignedMessage<object>, 'signerOf'> & { schema: { label: string } },
    body: Buffer,
  ): Promise<Reply> {
    if (message.signerOf(body.toString()).fingerprint !== this.application.fingerprint)
      throw new SekishoError(
        'instance-forbidden',
        `The ${message.schema.label} carries another certificate than the connection does.`,
      );
    return this.#link.peer.call(path, {
      body,
      headers: { ...SIGNED_BODY, [REQUEST_ID]: this.trace.requestId },
      timeout: LIMITS.relayMs,
    });
  }

  /** A cache that cannot be written costs time, not the answer. */
  async #keep(keeping: Promise<void>): Promise<void> {
    await keeping.catch((error) => this.platform.log.error(loggable(error), 'a page was not cached'));
  }
}
