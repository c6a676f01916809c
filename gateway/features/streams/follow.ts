import { readArgument } from '../../../formats/cells/cell-error.js';
import { parsePeriod, type Period } from '../../../formats/cells/periods.js';
import { SekishoError } from '../../../protocol/errors.js';
import type { Selection } from '../../../protocol/messages/get-data.js';
import type { HasDatabase } from '../../database/context.js';
import {
  type AccessRequest,
  type Collector,
  type HasEnforcer,
  release,
  TooManyGroups,
} from '../../enforcement/index.js';
import { newRows, type RowsPlace } from './rows.js';
import type { Delivery } from './timeline.js';
import { closedWindows, type WindowsPlace } from './windows.js';

const MOST_WINDOWS = 1024;

export type StreamPlace = RowsPlace | WindowsPlace;

/** What a stream has not had yet. The gateway keeps nothing of a subscriber: `place` is all that it needs. */
export async function takeNext(
  { enforcer, clock }: HasEnforcer & HasDatabase,
  request: Omit<AccessRequest, 'selections'>,
  selection: Selection,
  place: StreamPlace | undefined,
): Promise<Delivery<StreamPlace>> {
  const { query, aggregate, emergency, follow: { window, since: time } = {} } = selection;
  if (emergency || query.order !== undefined || query.descending || query.cursor !== undefined)
    throw new SekishoError('query-invalid', "A subscription takes no order, no emergency and no query's cursor.");
  if ((window === undefined) !== (aggregate === undefined))
    throw new SekishoError('query-invalid', 'A window and a field to aggregate go together.');
  const since = time === undefined ? undefined : Date.parse(time);
  for (let most = MOST_WINDOWS; ; most /= 4) {
    const collector: Collector<Delivery<StreamPlace>> =
      window === undefined
        ? newRows({ place: place as RowsPlace, since }, clock)
        : closedWindows({ place: place as WindowsPlace, since, selection, period: readWindow(window), most }, clock);
    try {
      const { answer, currency } = await release(enforcer, { ...request, selections: [selection] }, collector);
      return { ...answer, page: { ...answer.page, ...currency } };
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
