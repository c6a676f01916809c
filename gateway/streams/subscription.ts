import { SekishoError } from '../../protocol/errors.js';
import { frame } from '../../protocol/frame.js';
import type { Page, Selection } from '../../protocol/messages/get-data.js';
import { DEFAULT_SUITE, Suite } from '../../protocol/suites.js';
import type { Gateway } from '../gateway.js';
import type { Grant } from '../stores/grants.js';
import type { NonceUse } from '../stores/nonces.js';
import { readWindow, type StreamPlace, takeNext } from './follow.js';

const SUITE = new Suite(DEFAULT_SUITE);
/** The number of digits in a position would tell how many rows were withheld. */
const PADDED_TO = 256;

/** One delivery to a subscriber, whose place travels with it, sealed. That goes by the application's name, and so outlasts its certificates. */
export async function deliver(gateway: Gateway, grant: Grant, nonce: NonceUse, selection: Selection): Promise<Page> {
  const { window, cursor } = selection.follow!;
  const key = await gateway.keys.cursorKey();
  const { label } = grant.certificate.claims();
  const context = frame(
    'sekisho/1 stream',
    label,
    selection.dataId,
    window === undefined ? '' : readWindow(window).text,
  );
  const opened = cursor === undefined ? null : SUITE.open(key, context, Buffer.from(cursor, 'base64url'));
  if (opened === undefined)
    throw new SekishoError(
      'cursor-invalid',
      'The cursor is not one that this gateway gave this application for this data ID and window.',
    );
  const held = opened ? (JSON.parse(opened.toString()) as StreamPlace) : undefined;
  const { page, place } = await takeNext(gateway, { door: 'subscription', grant, nonce }, selection, held);
  const text = JSON.stringify(place);
  const padded = Buffer.from(text + ' '.repeat(PADDED_TO - (Buffer.byteLength(text) % PADDED_TO)));
  return { ...page, next: SUITE.seal(key, context, padded).toString('base64url') };
}
