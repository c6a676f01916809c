import { type ErrorCode, SekishoError } from '../protocol/errors.js';
import { counterContext, type CounterRequest } from '../protocol/messages/counter.js';
import type { DirectoryEntry } from '../protocol/messages/directory.js';
import {
  type DataRequest,
  HEADERS,
  isPlainQuery,
  type Page,
  pageSchema,
  readAnswer,
  type SealedAnswer,
  type Selection,
} from '../protocol/messages/get-data.js';
import { cachedPageContext } from '../protocol/messages/token-keys.js';
import { lookUp } from '../protocol/names.js';
import { randomId } from '../protocol/suites.js';
import { formatTime } from '../protocol/time.js';
import { REQUEST_ID } from '../protocol/transport/problem.js';
import { routeTo, type Session } from './session.js';
import type { HeldToken, Tokens } from './tokens.js';

/** Refusals that a new token may cure. */
const RENEWABLE: readonly ErrorCode[] = ['token-expired', 'token-unknown', 'data-not-granted'];
const RENEWALS = 2;

export interface PageOrder {
  gateway: DirectoryEntry;
  /** Our address as the platform sees it. */
  address: string;
  selection: Selection;
  cache: boolean;
  via?: string;
  requestId: string;
  signal: AbortSignal;
  /** Of a subscription: whether it has been answered before. */
  underWay?: boolean;
  counter?: CounterRequest;
}

export interface OpenedPage extends Page {
  cached: boolean;
}

/** One page from one gateway, under whichever token it takes. */
export async function getPage(session: Session, tokens: Tokens, order: PageOrder): Promise<OpenedPage> {
  let spent: HeldToken | undefined;
  for (let renewals = 0; ; renewals++) {
    const token = await tokens.get(
      order.gateway,
      { dataId: order.selection.dataId, via: order.via, aggregate: order.selection.aggregate !== undefined },
      order.requestId,
      spent,
    );
    try {
      return await ask(session, token, order);
    } catch (error) {
      if (!(error instanceof SekishoError) || renewals === RENEWALS) throw error;
      // A revoked token ends the queries that are under way. A new query asks the gateway afresh.
      const revokedEarlier =
        error.code === 'token-revoked' && order.selection.query.cursor === undefined && !order.underWay;
      if (!RENEWABLE.includes(error.code) && !revokedEarlier) throw error;
      spent = token;
    }
  }
}

async function ask(session: Session, token: HeldToken, order: PageOrder): Promise<OpenedPage> {
  const { gateway, address, selection, cache, signal } = order;
  const request: DataRequest = {
    grant: token.grant,
    applicationType: (session.actsFor ?? session.identity.certificate).type,
    applicationIp: address,
    timestamp: formatTime(session.clock()),
    nonce: randomId(),
    cache: cache && isPlainQuery(selection),
    ...selection,
  };
  if (order.counter)
    request.counter = token.keys
      .sealRequest(counterContext(request.nonce), Buffer.from(JSON.stringify(order.counter)))
      .toString('base64url');
  const body = Buffer.from(JSON.stringify(request));
  const headers = { [HEADERS.mac]: token.keys.mac(body), [REQUEST_ID]: order.requestId };
  const answer = readAnswer(await session.platform.call(routeTo(gateway, 'data'), { body, headers, signal }));
  const plaintext = open(token, request, body, answer);
  if (!plaintext) {
    throw new SekishoError(
      'answer-altered',
      `The answer from ${gateway.name} was changed on the way, or belongs to another request.`,
    );
  }
  const cached = answer.terms !== undefined && answer.binding === undefined;
  // The platform's clock may be behind ours, so a page that has run out is not called a forgery; nor is it used.
  if (cached && Date.parse(answer.terms!.until) <= session.clock())
    return ask(session, token, { ...order, cache: false });
  return { ...pageSchema.parse(plaintext, 'answer-altered'), cached };
}

function open(
  token: HeldToken,
  request: DataRequest,
  body: Buffer,
  { page, terms, binding }: SealedAnswer,
): Buffer | undefined {
  if (!terms) return token.keys.openAnswer(body, page);
  const key = lookUp(token.cacheKeys, request.dataId);
  if (!request.cache || key === undefined) return undefined;
  if (binding !== undefined && !token.keys.verifyBinding(body, page, binding)) return undefined;
  return token.keys.suite.open(
    Buffer.from(key, 'base64url'),
    cachedPageContext(token.application, request, terms.until),
    page,
  );
}
