import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import {
  consistencyPath,
  inclusionPath,
  leafHash,
  provesConsistency,
  provesInclusion,
  rootOf,
  rootOfTexts,
} from '../../protocol/merkle.js';

const sha256 = (...parts: Buffer[]) => createHash('sha256').update(Buffer.concat(parts)).digest();
const split = (n: number) => 2 ** Math.ceil(Math.log2(n) - 1);

/** The recursive definitions of RFC 9162, section 2.1. */
const rfc = {
  tree: (d: Buffer[]) =>
    d.length === 1
      ? d[0]
      : sha256(Buffer.of(1), rfc.tree(d.slice(0, split(d.length))), rfc.tree(d.slice(split(d.length)))),
  path(m: number, d: Buffer[], k = split(d.length)) {
    if (d.length === 1) return [];
    return m < k
      ? [...rfc.path(m, d.slice(0, k)), rfc.tree(d.slice(k))]
      : [...rfc.path(m - k, d.slice(k)), rfc.tree(d.slice(0, k))];
  },
  subproof(m: number, d: Buffer[], whole: boolean, k = split(d.length)) {
    if (m === d.length) return whole ? [] : [rfc.tree(d)];
    return m <= k
      ? [...rfc.subproof(m, d.slice(0, k), whole), rfc.tree(d.slice(k))]
      : [...rfc.subproof(m - k, d.slice(k), false), rfc.tree(d.slice(0, k))];
  },
};

describe('the Merkle tree', () => {
  it('has the same root over texts as over their leaves, at every size', () => {
    const texts = Array.from({ length: 40 }, (_, n) => `東 ${n}`);
    for (let size = 0; size <= texts.length; size++)
      assert.equal(rootOfTexts(texts.slice(0, size)), rootOf(texts.slice(0, size).map(leafHash)).toString('hex'));
  });

  const leaves = Array.from({ length: 34 }, (_, n) => leafHash(`entry ${n}`));
  const hex = (hashes: Buffer[]) => hashes.map((hash) => hash.toString('hex'));
  const proof = (path) => hex(path.map(({ start, end }) => rootOf(leaves.slice(start, end))));
  const head = (size: number) => ({ size, root: rfc.tree(leaves.slice(0, size)).toString('hex') });
  const spoilt = (good: string[]) => [
    ...good.map((_, at) => good.with(at, '0'.repeat(64))),
    [...good, '0'.repeat(64)],
    ...(good.length > 0 ? [good.slice(1)] : []),
  ];

  it("has the roots that Certificate Transparency's test leaves have", () => {
    const inputs = ['', '00', '10', '2021', '3031', '40414243', '5051525354555657', '606162636465666768696a6b6c6d6e6f'];
    const known = inputs.map((input) => leafHash(Buffer.from(input, 'hex').toString()));
    assert.deepEqual(hex([rootOf([]), rootOf(known.slice(0, 1)), rootOf(known)]), [
      'e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855',
      '6e340b9cffb37a989ca544e6bb780a2c78901d3fb33738768511a30617afa01d',
      '5dc9da79a70659a9ad559cb701ded9a2ab9d823aad2f4960cfe370eff4604328',
    ]);
  });

  it("gives the RFC's inclusion proof for every leaf of every size, and takes no other", () => {
    for (let size = 1; size <= leaves.length; size++) {
      for (let index = 0; index < size; index++) {
        const good = proof(inclusionPath(index, size));
        assert.deepEqual(good, hex(rfc.path(index, leaves.slice(0, size))));
        assert.ok(provesInclusion(leaves[index], index, good, head(size)));
        assert.ok(!provesInclusion(leaves[index], index + 1, good, head(size)));
        for (const bad of spoilt(good)) assert.ok(!provesInclusion(leaves[index], index, bad, head(size)));
      }
    }
  });

  it("gives the RFC's consistency proof for every pair of sizes, and takes no other", () => {
    for (let size = 1; size <= leaves.length; size++) {
      for (let from = 1; from <= size; from++) {
        const good = proof(consistencyPath(from, size));
        assert.deepEqual(good, hex(rfc.subproof(from, leaves.slice(0, size), true)));
        assert.ok(provesConsistency(head(from), head(size), good));
        assert.ok(!provesConsistency({ size: from, root: '1'.repeat(64) }, head(size), good));
        assert.ok(!provesConsistency(head(from), { size, root: '1'.repeat(64) }, good));
        for (const bad of spoilt(good)) assert.ok(!provesConsistency(head(from), head(size), bad));
      }
    }
    assert.ok(!provesConsistency(head(3), head(2), []));
  });

  it('finds paths in a tree of more than 2^32 leaves', () => {
    assert.deepEqual(inclusionPath(2 ** 40, 2 ** 40 + 1), [{ start: 0, end: 2 ** 40 }]);
  });
});
