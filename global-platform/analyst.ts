import type { Access } from '../client/access.js';
import { analyse } from '../client/analysis/analyse.js';
import { analysisSchema } from '../client/analysis/schema.js';
import type { AnalysisResult } from '../client/analysis/types.js';
import type { Session } from '../client/session.js';
import { Tokens } from '../client/tokens.js';
import type { Certificate } from '../protocol/certificates/certificate.js';
import { SekishoError } from '../protocol/errors.js';
import { LIMITS } from '../protocol/limits.js';
import { REQUEST_ID } from '../protocol/transport/problem.js';
import { Link } from './link.js';
import { visibleTo } from './registry.js';
import type { RunningPlatform } from './relay.js';

const AT_ONCE = 4;
/** Rows that were read longer ago could outlast a withdrawal by more than 5 s. */
const FRESH_MS = 4000;

/**
 * Analyses rows for an application that has delegated them to the platform. It keeps nothing: each request collects its own
 * tokens, reads afresh and forgets, so no result outlasts a delegation or a consent.
 */
export class Analyst {
  readonly #working = new Set<string>();

  constructor(private readonly platform: RunningPlatform) {}

  async answer(application: Certificate, body: Buffer, requestId: string): Promise<AnalysisResult> {
    const analysis = analysisSchema.parse(body, 'query-invalid');
    const { label } = application;
    if (this.#working.has(label))
      throw new SekishoError('too-many-requests', `The platform runs one analysis at a time for ${label}.`);
    if (this.#working.size >= AT_ONCE)
      throw new SekishoError('overloaded', 'The platform has too many analyses in hand. Try again shortly.');
    this.#working.add(label);
    try {
      const access = this.#accessFor(application, requestId);
      const { links, clock } = this.platform;
      const dataIds = analysis.kind === 'correlation' ? [analysis.x.dataId, analysis.y.dataId] : [analysis.dataId];
      const stateOf = (link: Link): string =>
        JSON.stringify([link.inTouch, dataIds.map((id) => link.gateway.epochs[id])]);
      const [began, before] = [clock(), new Map(links.all().map((link) => [link, stateOf(link)]))];
      const result = await analyse(
        { get: () => Promise.resolve(access) },
        analysis,
        AbortSignal.timeout(LIMITS.relayMs),
      );
      const changed = [...before].find(
        ([link, state]) =>
          stateOf(link) !== state && result.sources.some(({ gateway }) => gateway === link.gateway.name),
      );
      if (changed && clock() - began >= FRESH_MS)
        throw new SekishoError(
          'source-unavailable',
          `Consent or a delegation changed at ${changed[0].gateway.name} during the analysis, so its result was dropped. Try again.`,
        );
      return result;
    } finally {
      this.#working.delete(label);
    }
  }

  /** The client library, speaking straight to the gateways under the platform's own key. */
  #accessFor(application: Certificate, requestId: string): Access {
    const { links, trust, clock } = this.platform;
    const identity = this.platform.identity();
    const call: Session['platform']['call'] = (path, given) => {
      const [name = '', action] = path.split('/').slice(-2);
      const link = links.get(decodeURIComponent(name));
      if (!link) throw new SekishoError('peer-unreachable', 'The gateway is no longer registered.');
      return link.peer.call(`/v1/${action}`, {
        ...given,
        headers: { ...given?.headers, [REQUEST_ID]: requestId },
        timeout: LIMITS.relayMs,
      });
    };
    const session: Session = {
      identity,
      actsFor: application,
      trust,
      clock,
      patience: 0,
      platform: { call, close: () => undefined },
    };
    const address = identity.certificate.profile.addresses[0]?.split('/')[0] ?? '0.0.0.0';
    return {
      session,
      requestId,
      tokens: new Tokens(session),
      directory: { address, gateways: links.all().flatMap(({ gateway }) => visibleTo(application, gateway) ?? []) },
    };
  }
}
