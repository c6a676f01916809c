import { type ExpectedParty, readAnchors, Trust } from '../../protocol/certificates/trust.js';
import { challengeAt, proofChallengeSchema, type WalletFile } from '../../protocol/credentials/messages.js';
import { codeOf, messageOf, SekishoError } from '../../protocol/errors.js';
import { LIMITS } from '../../protocol/limits.js';
import { pageSchema, selectionSchema } from '../../protocol/messages/get-data.js';
import type { Clock } from '../../protocol/time.js';
import { Peer } from '../../protocol/transport/peer.js';
import { rowsOfPage } from '../page-stream.js';
import type { Row } from '../results.js';
import { patiently } from '../session.js';
import { prove } from './prove.js';
import type { ProvedQueryOptions } from './types.js';

/** Reads from one gateway directly, with a new proof for each page. Who is asking is what the gateway's certificate says. */
export async function* queryWithProofs(
  wallet: WalletFile,
  dataId: string,
  options: ProvedQueryOptions,
  clock: Clock,
): AsyncGenerator<Row> {
  const { url, trust: pems = wallet.anchor, reveal, limit = Infinity, ...query } = options;
  const selection = selectionSchema.check(JSON.parse(JSON.stringify({ dataId, query })), 'query-invalid');
  const trust = new Trust(readAnchors(pems), 'The wallet', undefined, "Give the anchor of the gateway's country.");
  const call = async (expect: ExpectedParty, body?: string): Promise<Buffer> => {
    const peer = new Peer({ label: 'the gateway', url, expect, trust: () => trust, clock });
    try {
      return (await peer.call('/v1/proofs', { body })).body;
    } catch (error) {
      if (codeOf(error) !== 'peer-untrusted') throw error;
      throw new SekishoError(
        'peer-untrusted',
        `${messageOf(error)}\nIf it is abroad, or its CA has changed keys, give that CA's ca.pem as "trust".`,
      );
    } finally {
      peer.close();
    }
  };
  for (let left = limit; left > 0;) {
    const page = await patiently({ patience: 5000 }, async () => {
      const { challenge, name, country } = proofChallengeSchema.parse(await call({ role: 'gateway' }));
      selection.query.pageSize = Math.min(left, LIMITS.pageRows);
      const proof = await prove(
        wallet,
        { challenge: challengeAt({ name, country }, challenge, selection), reveal, verifier: { name, country } },
        clock(),
      );
      // The proof goes only to a gateway whose certificate has the name that it gave.
      return {
        ...pageSchema.parse(
          await call({ role: 'gateway', name, country }, JSON.stringify({ challenge, proof, selection })),
        ),
        gateway: name,
        country,
      };
    });
    yield* rowsOfPage(page, page);
    left = page.next === null ? 0 : left - page.rows.length;
    selection.query.cursor = page.next ?? undefined;
  }
}
