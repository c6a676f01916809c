import { openKey } from '../../keys/private-key.js';
import { readPrivateJson } from '../../keys/secret-file.js';
import type { PrivateKey } from '../../protocol/certificates/keys.js';
import { readAnchors, Trust } from '../../protocol/certificates/trust.js';
import { SekishoError } from '../../protocol/errors.js';
import { InputError } from '../../protocol/input/issues.js';
import { closed, Schema, TEXT } from '../../protocol/input/schema.js';
import { cardAnswer, cardChallenge, withGateway } from '../../protocol/messages/counter.js';
import { encryptTo } from '../../protocol/messages/encrypt.js';
import { RANDOM_ID } from '../../protocol/messages/fields.js';
import { COUNTRY, PARTY_NAME } from '../../protocol/names.js';
import { formatTime } from '../../protocol/time.js';

const WINDOW_MS = 5 * 60_000;

/** A card's file. `key` is the private key, or its URI on a token; `anchors` are those of the gateway's country. */
export interface Card {
  id: string;
  gateway: string;
  country: string;
  anchors: string;
  key: string;
}

const cardSchema = new Schema<Card>(
  'card',
  closed({ id: RANDOM_ID, gateway: PARTY_NAME, country: COUNTRY, anchors: TEXT, key: TEXT }),
);

/** The code for a vendor. The key is not touched until the challenge has been shown to be that of the card's own gateway. */
export async function answerChallenge(
  file: string,
  jws: string,
  now: number,
): Promise<{ vendor: string; code: string }> {
  const { id, gateway: name, country, anchors, key } = readPrivateJson(file, cardSchema);
  const trust = new Trust(
    readAnchors(anchors),
    'The card',
    undefined,
    'If its CA has changed keys, ask for a new card.',
  );
  const { publicKey } = trust.verify(cardChallenge.signerOf(jws), { role: 'gateway', name, country }, now);
  const { vendor, challenge, at } = cardChallenge.verify(jws, publicKey);
  if (Math.abs(now - Date.parse(at)) > WINDOW_MS)
    throw new SekishoError(
      'timestamp-stale',
      `The challenge is stamped ${at}, and the clock here says ${formatTime(now)}.`,
    );
  let opened: PrivateKey;
  try {
    opened = openKey(key);
  } catch (error) {
    throw error instanceof SekishoError
      ? error
      : new InputError([{ file, message: "The card's key is damaged. Ask for a new card." }]);
  }
  return {
    vendor,
    code: withGateway(name, await encryptTo(publicKey, cardAnswer.sign({ card: id, challenge }, opened))),
  };
}
