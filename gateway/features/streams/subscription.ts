import { SekishoError } from '../../../protocol/errors.js';
import { frame } from '../../../protocol/frame.js';
import type { Page, Selection } from '../../../protocol/messages/get-data.js';
import type { HasDatabase } from '../../database/context.js';
import type { HasEnforcer } from '../../enforcement/index.js';
import type { Grant } from '../../grants/grants.js';
import type { HasKeys } from '../../secrets/keys.js';
import type { NonceUse } from '../../secrets/nonces.js';
import { openTicket, sealTicket } from '../../secrets/tickets.js';
import { readWindow, type StreamPlace, takeNext } from './follow.js';

/** The number of digits in a position would tell how many rows were withheld. */
const PADDED_TO = 256;

/** One delivery to a subscriber, whose place travels with it, sealed. That goes by the application's name, and so outlasts its certificates. */
export async function deliver(
  gateway: HasDatabase & HasKeys & HasEnforcer,
  grant: Grant,
  nonce: NonceUse,
  selection: Selection,
): Promise<Page> {
  const { window, cursor } = selection.follow!;
  const { label } = grant.certificate.claims();
  const context = frame(
    'sekisho/1 stream',
    label,
    selection.dataId,
    window === undefined ? '' : readWindow(window).text,
  );
  const held = cursor === undefined ? undefined : await openTicket<StreamPlace>(gateway, context, cursor);
  if (cursor !== undefined && !held)
    throw new SekishoError(
      'cursor-invalid',
      'The cursor is not one that this gateway gave this application for this data ID and window.',
    );
  const { page, place } = await takeNext(
    gateway,
    { endpoint: 'subscription', principal: grant, nonce, ifEmpty: 'record-under-quota' },
    selection,
    held,
  );
  return { ...page, next: await sealTicket(gateway, context, JSON.stringify(place), PADDED_TO) };
}
