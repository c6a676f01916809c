import { OWN_SUITE } from '../../runtime/vault.js';
import type { HasKeys } from './keys.js';
// A ticket is what a gateway hands out to have back, unread and unchanged: a cursor, a subscriber's place, a challenge, a visit.

/** `context` says what it is for. It is padded to a multiple of `width` bytes, where its length would tell something. */
export async function sealTicket({ keys }: HasKeys, context: Buffer, json: string, width = 1): Promise<string> {
  return OWN_SUITE.seal(await keys.cursorKey(), context, Buffer.from(padded(json, width))).toString('base64url');
}

/** Undefined unless this gateway sealed it in this context. */
export async function openTicket<T>({ keys }: HasKeys, context: Buffer, ticket: string): Promise<T | undefined> {
  const json = OWN_SUITE.open(await keys.cursorKey(), context, Buffer.from(ticket, 'base64url'));
  return json && (JSON.parse(json.toString()) as T);
}

export function padded(json: string, width: number): string {
  return json + ' '.repeat(width - (Buffer.byteLength(json) % width));
}
