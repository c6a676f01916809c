import { readArgument } from '../../../formats/cells/cell-error.js';
import { parsePeriod, type Period } from '../../../formats/cells/periods.js';
import { SekishoError } from '../../../protocol/errors.js';
import type { Page, Selection } from '../../../protocol/messages/get-data.js';
import type { Gateway } from '../../app/gateway.js';
import { TooManyGroups } from '../../enforcement/collect/aggregate.js';
import { pageOf } from '../../enforcement/cursors.js';
import { type Asking, release } from '../../enforcement/release.js';
import { RowFollower, type RowsPlace } from './rows.js';
import { WindowFollower, type WindowsPlace } from './windows.js';

const MOST_WINDOWS = 1024;

export type StreamPlace = RowsPlace | WindowsPlace;

export interface Delivery {
  page: Page;
  place: StreamPlace;
}

/** What a stream has not had yet, by the one way out. The gateway keeps nothing of a subscriber: `place` is all that it needs. */
export async function takeNext(
  gateway: Gateway,
  asking: Pick<Asking<unknown>, 'door' | 'grant' | 'nonce'>,
  selection: Selection,
  place: StreamPlace | undefined,
): Promise<Delivery> {
  const { query, aggregate, emergency, follow: { window, since: time } = {} } = selection;
  if (emergency || query.order !== undefined || query.descending || query.cursor !== undefined)
    throw new SekishoError('query-invalid', "A subscription takes no order, no emergency and no query's cursor.");
  if ((window === undefined) !== (aggregate === undefined))
    throw new SekishoError('query-invalid', 'A window and a field to aggregate go together.');
  const since = time === undefined ? undefined : Date.parse(time);
  for (let most = MOST_WINDOWS; ; most /= 4) {
    const follower =
      window === undefined
        ? new RowFollower(gateway, { place: place as RowsPlace, since })
        : new WindowFollower(gateway, { place: place as WindowsPlace, since }, selection, readWindow(window), most);
    try {
      const page = await release(gateway, {
        ...asking,
        selections: [selection],
        follower,
        quiet: true,
        cache: false,
        seal: (released) => pageOf(gateway, released),
      });
      return { page: { ...page, more: follower.more }, place: follower.reached };
    } catch (error) {
      if (!(error instanceof TooManyGroups) || most === 1) throw error;
    }
  }
}

export function readWindow(text: string): Period {
  const period = readArgument('The window', text, parsePeriod);
  if (period.text === '0') throw new SekishoError('query-invalid', 'A window must be more than 0.');
  return period;
}
