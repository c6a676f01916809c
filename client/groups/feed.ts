import { codeOf, quote, SekishoError } from '../../protocol/errors.js';
import { type GroupBatch, groupBatchSchema, groupMessage, messageContext } from '../../protocol/groups/messages.js';
import { suggest } from '../../protocol/input/suggest.js';
import type { DirectoryEntry } from '../../protocol/messages/directory.js';
import { type Page, pageSchema } from '../../protocol/messages/get-data.js';
import { Suite } from '../../protocol/suites.js';
import { formatTime } from '../../protocol/time.js';
import { REQUEST_ID } from '../../protocol/transport/problem.js';
import { sumUnreadable } from '../../protocol/unreadable.js';
import type { Access } from '../access.js';
import type { Feed } from '../feed.js';
import { rowsOfPage } from '../page-stream.js';
import type { SubscribeOptions } from '../results.js';
import { routeTo } from '../session.js';
import { fallsShort, Keyring } from './keyring.js';

/** A group's stream. Each message is checked to be the gateway's, and later than the last, before it is opened. */
export function groupFeed(stream: string, options: SubscribeOptions): Feed {
  const chosen = (['where', 'owners', 'fields', 'via', 'window', 'field', 'by'] as const).find(
    (name) => options[name] !== undefined,
  );
  if (chosen)
    throw new SekishoError(
      'query-invalid',
      `A group's stream is the same for all its members, so it takes no "${chosen}".`,
    );
  const keyring = new Keyring();
  const ask = async (
    { session, requestId }: Access,
    gateway: DirectoryEntry,
    after?: number,
    signal?: AbortSignal,
  ): Promise<GroupBatch> => {
    const call = { body: JSON.stringify({ stream, after }), headers: { [REQUEST_ID]: requestId }, signal };
    return groupBatchSchema.parse(
      (await session.platform.call(routeTo(gateway, 'group-messages'), call)).body,
      'answer-altered',
    );
  };
  return {
    async gateways(access) {
      const named = [options.from ?? []].flat();
      const all = access.directory.gateways;
      const unknown = named.find((name) => !all.some((gateway) => gateway.name === name));
      if (unknown !== undefined)
        throw new SekishoError(
          'gateway-unknown',
          `There is no gateway ${quote(unknown)}. ${suggest(
            unknown,
            all.map(({ name }) => name),
          )}`,
        );
      if (named.length > 0) return all.filter(({ name }) => named.includes(name));
      // One that cannot be asked now may have it.
      const lacks = await Promise.all(
        all.map((gateway) =>
          ask(access, gateway).then(
            () => false,
            (error: unknown) => codeOf(error) === 'data-not-offered',
          ),
        ),
      );
      if (lacks.every(Boolean)) throw new SekishoError('data-not-offered', `No gateway has a stream ${quote(stream)}.`);
      return all.filter((_, index) => !lacks[index]);
    },
    async next(access, gateway, { place, since, underWay }, signal) {
      const { session } = access;
      let after =
        place === undefined ? (since === undefined ? undefined : Math.max(0, Date.parse(since) - 1)) : Number(place);
      const { messages, next, more, lostUpTo } = await ask(access, gateway, after, signal);
      if (!underWay) await keyring.fetch(session, gateway.country);
      if (place !== undefined && after! < lostUpTo)
        throw new SekishoError(
          'cursor-stale',
          `${gateway.name} no longer has the messages up to ${formatTime(lostUpTo)}. Subscribe again without the cursor.`,
        );
      const pages: Page[] = [];
      for (const jws of messages) {
        const message = groupMessage.fromGateway(jws, session.trust.current(), gateway, session.clock());
        if (message.stream !== stream || !(message.sequence > after!))
          throw new SekishoError(
            'answer-altered',
            `A message from ${gateway.name} is of another stream, or out of its order.`,
          );
        after = message.sequence;
        const key = await keyring.unlock(session, message, gateway.country);
        const plaintext =
          key &&
          new Suite(message.suite).open(key, messageContext(stream, after), Buffer.from(message.page, 'base64url'));
        if (plaintext) pages.push(pageSchema.parse(plaintext, 'answer-altered'));
        else if (key)
          throw new SekishoError(
            'answer-altered',
            `A message from ${gateway.name} does not open with the key from its CA.`,
          );
        else options.onTrouble?.(fallsShort(session, message));
      }
      // Past expired messages too, which were lost before this loop began.
      const reached = Math.max(next, after ?? 0, lostUpTo);
      return {
        rows: pages.flatMap((page) => rowsOfPage(page, { gateway: gateway.name, country: gateway.country })),
        place: String(reached),
        more,
        unreadable: sumUnreadable(pages.map(({ unreadable }) => unreadable)),
      };
    },
  };
}
