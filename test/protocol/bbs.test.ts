import assert from 'node:assert/strict';
import { join } from 'node:path';
import { isBbsSignature, signBbs } from '../../pairings/bbs.js';
import { Pairings } from '../../runtime/pairings.js';
import { readFiles } from '../support/files.js';
import { needs, SHARED } from '../support/needs.js';

describe("the BBS draft's fixtures", () => {
  const pairings = new Pairings();
  after(() => pairings.close());
  const hex = (text: string) => Buffer.from(text, 'hex');
  const fixtures = (kind: string) =>
    [...readFiles(join(SHARED, 'data/bbs', kind)).values()].map((bytes) => JSON.parse(bytes.toString()));

  it("give their stated results through the gateway's verifier", async function () {
    needs(this, 'shared data');
    const all = fixtures('proof');
    assert.equal(all.length, 15);
    for (const {
      caseName,
      signerPublicKey,
      header,
      presentationHeader,
      messages,
      disclosedIndexes,
      proof,
      result,
    } of all) {
      const verdict = await pairings.run('isBbsProof', {
        publicKey: hex(signerPublicKey),
        header: hex(header),
        presentationHeader: hex(presentationHeader),
        disclosedMessageIndexes: disclosedIndexes,
        disclosedMessages: disclosedIndexes.map((index) => hex(messages[index])),
        proof: hex(proof),
      });
      assert.equal(verdict, result.valid, caseName);
    }
  });

  it("give their stated results through the wallet's check, and the same bytes through the CA's signer", async function () {
    needs(this, 'shared data');
    const all = fixtures('signature');
    assert.equal(all.length, 10);
    for (const { caseName, signerKeyPair, header, messages, signature, result } of all) {
      const given = { publicKey: hex(signerKeyPair.publicKey), header: hex(header), messages: messages.map(hex) };
      assert.equal(await isBbsSignature({ ...given, signature: hex(signature) }), result.valid, caseName);
      if (result.valid)
        assert.deepEqual(
          Buffer.from(await signBbs({ ...given, secretKey: hex(signerKeyPair.secretKey) })),
          hex(signature),
        );
    }
  });
});
