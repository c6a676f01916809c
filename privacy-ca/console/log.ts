import type { CA_ROUTES } from '../../protocol/console/ca-routes.js';
import { type InputOf, type OutputOf, PAGE_ROWS } from '../../protocol/console/route.js';
import { fold } from '../../protocol/names.js';
import { formatTime } from '../../protocol/time.js';
import type { Authority } from '../home.js';
import { readDecisions } from '../log.js';

type LogRoute = (typeof CA_ROUTES)['GET /api/ca/log'];

/** One page of the CA's own log, the newest first. The whole chain is checked, whichever page is asked for. */
export async function searchDecisions(
  { db, clock }: Authority,
  { search = '', before = Infinity }: InputOf<LogRoute>,
): Promise<OutputOf<LogRoute>> {
  const sought = fold(search);
  const page: OutputOf<LogRoute> = {
    items: [],
    next: null,
    entries: 0,
    head: null,
    firstFault: null,
    checkedAt: formatTime(clock()),
  };
  for await (const item of readDecisions(db)) {
    const { index, hash, fault, by, action, subject, reason, details = {} } = item;
    page.entries++;
    page.head = hash;
    if (fault) page.firstFault ??= { index, fault };
    const text = [by, action, subject, reason, hash, ...Object.values(details)].join(' ');
    if (index >= before || (sought !== '' && !fold(text).includes(sought))) continue;
    page.items.unshift(item);
    if (page.items.length > PAGE_ROWS) {
      page.items.pop();
      page.next = page.items.at(-1)!.index;
    }
  }
  return page;
}
