import { SekishoError } from '../../protocol/errors.js';
import { selectionSchema } from '../../protocol/messages/get-data.js';
import type { Feed } from '../feed.js';
import { gatewaysFor } from '../gateways.js';
import { getPage } from '../get-page.js';
import { rowsOfPage } from '../page-stream.js';
import type { SubscribeOptions } from '../results.js';

/** A data ID under the application's own token. Each question is a Get Data request. */
export function ownFeed(
  dataId: string,
  { where, owners, fields, from, via, window, field, by }: SubscribeOptions,
): Feed {
  if (window === undefined ? (field ?? by) : field === undefined)
    throw new SekishoError('query-invalid', 'A window and a field go together, and "by" needs both.');
  const written = { dataId, ownerAttributes: owners, query: { where, fields }, aggregate: field && { field, by } };
  const selection = selectionSchema.check(JSON.parse(JSON.stringify(written)), 'query-invalid');
  return {
    gateways: (access) => Promise.resolve(gatewaysFor(access, dataId, from)),
    async next({ session, tokens, directory: { address }, requestId }, gateway, { place, since, underWay }, signal) {
      const follow = place === undefined ? { window, since } : { window, cursor: place };
      const page = await getPage(session, tokens, {
        gateway,
        address,
        selection: { ...selection, follow },
        cache: false,
        via,
        requestId,
        signal,
        underWay,
      });
      return {
        rows: rowsOfPage(page, { gateway: gateway.name, country: gateway.country }),
        place: page.next!,
        more: page.more === true,
        unreadable: page.unreadable,
      };
    },
  };
}
