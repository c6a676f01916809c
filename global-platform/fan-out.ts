import { LRUCache } from 'lru-cache';
import type { Certificate } from '../protocol/certificates/certificate.js';
import { quote, SekishoError } from '../protocol/errors.js';
import { groupBatchSchema } from '../protocol/groups/messages.js';
import { closed, Schema } from '../protocol/input/schema.js';
import { LIMITS } from '../protocol/limits.js';
import { SIZE } from '../protocol/messages/checkpoint.js';
import { IDENTIFIER } from '../protocol/names.js';
import type { Link } from './link.js';

const SHARED_MS = 500;

const askedSchema = new Schema<{ stream: string; after?: number }>(
  'request for group messages',
  closed({ stream: IDENTIFIER }, { after: SIZE }),
);

/** Hands a group's messages to its members. Those who ask the same at about the same time share one question to the gateway. */
export class FanOut {
  readonly #recent = new LRUCache<string, Promise<{ dataId: string; body: Buffer }>>({
    max: 200,
    ttl: SHARED_MS,
    ttlAutopurge: true,
  });

  async messages(link: Link, application: Certificate, asked: Buffer): Promise<Buffer> {
    const { stream, after } = askedSchema.parse(asked);
    const question = JSON.stringify({ stream, country: application.country, type: application.type, after });
    const ask = async (): Promise<{ dataId: string; body: Buffer }> => {
      const { body } = await link.peer.call('/v1/group-messages', { body: question, timeout: LIMITS.relayMs });
      return { dataId: groupBatchSchema.parse(body).dataId, body };
    };
    const key = `${link.gateway.name}/${question}`;
    let batch = this.#recent.get(key);
    if (!batch) this.#recent.set(key, (batch = ask()));
    const { dataId, body } = await batch;
    if (application.allowsData(link.gateway.country, dataId)) return body;
    throw new SekishoError(
      'data-not-certified',
      `The data of ${quote(stream)} is not on the certificate of ${application.label}.`,
    );
  }
}
