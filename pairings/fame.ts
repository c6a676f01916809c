import { hkdfSync } from 'node:crypto';
import { frame } from '../protocol/frame.js';
import type { Capsule, FameKey, FamePublicKey } from '../protocol/groups/messages.js';
import { type GroupPolicy, POLICY_LIMITS } from '../protocol/groups/policy.js';
import { lookUp } from '../protocol/names.js';
import { decode, encode, mcl, scalarFrom } from './curve.js';
import { combinationOf, labelOf, labelsOf, matrixOf } from './span-program.js';

// FAME, the CP-ABE of Agrawal and Chase (CCS 2017), as a key encapsulation. Letters are the paper's; indexes count from 0.
// It is secure against chosen plaintexts only, so a capsule is opened only once a gateway's signature over it has been checked.

const g = mcl.hashAndMapToG1('sekisho/1 fame g');
const h = mcl.hashAndMapToG2('sekisho/1 fame h');
const [TWO, THREE] = [
  [0, 1],
  [0, 1, 2],
];

/** The random oracle, for a label or for a column of the matrix. */
function H(of: string | number, l: number, t: number): mcl.G1 {
  return mcl.hashAndMapToG1(frame('sekisho/1 fame', typeof of, String(of), String(l), String(t)));
}

function masterOf(seed: Uint8Array): Record<'a' | 'b' | 'd', mcl.Fr[]> {
  const derived = (name: string): mcl.Fr =>
    scalarFrom(new Uint8Array(hkdfSync('sha512', seed, '', `sekisho/1 fame ${name}`, 64)));
  return {
    a: TWO.map((t) => derived(`a${t}`)),
    b: TWO.map((t) => derived(`b${t}`)),
    d: THREE.map((t) => derived(`d${t}`)),
  };
}

export function publicKeyOf(seed: Uint8Array): FamePublicKey {
  const { a, d } = masterOf(seed);
  const base = mcl.pairing(g, h);
  return {
    H: a.map((at) => encode(mcl.mul(h, at))),
    T: a.map((at, t) => encode(mcl.pow(base, mcl.add(mcl.mul(d[t]!, at), d[2]!)))),
  };
}

/** Every part of a key has the same `r`, which no other key has. That is what keeps two holders from pooling their parts. */
export function memberKeyOf(seed: Uint8Array, attributes: readonly string[]): FameKey {
  const { a, b, d } = masterOf(seed);
  const [r1, r2] = [scalarFrom(), scalarFrom()];
  const r = [mcl.mul(b[0]!, r1), mcl.mul(b[1]!, r2), mcl.add(r1, r2)];
  const partFor = (of: string | number): mcl.G1[] => {
    const sigma = scalarFrom();
    const blinded = a.map((at, t) =>
      mcl.mulVec(
        [...THREE.map((l) => H(of, l, t)), g],
        [...r, sigma].map((exponent) => mcl.div(exponent, at)),
      ),
    );
    return [...blinded, mcl.mul(g, mcl.neg(sigma))];
  };
  const labels = attributes.flatMap((attribute) =>
    Array.from({ length: attribute.startsWith('@') ? 1 : POLICY_LIMITS.uses }, (_, use) => labelOf(attribute, use)),
  );
  return {
    base: r.map((exponent) => encode(mcl.mul(h, exponent))),
    root: partFor(0).map((part, t) => encode(mcl.add(part, mcl.mul(g, d[t]!)))),
    parts: Object.fromEntries(labels.map((label) => [label, partFor(label).map(encode)])),
  };
}

export function encapsulate(
  { H: Hs, T }: FamePublicKey,
  policy: GroupPolicy,
): { capsule: Capsule; secret: Uint8Array } {
  const s = [scalarFrom(), scalarFrom()];
  const masks = new Map<string | number, mcl.G1[]>();
  const maskOf = (of: string | number): mcl.G1[] =>
    masks.get(of) ??
    masks
      .set(
        of,
        THREE.map((l) =>
          mcl.mulVec(
            TWO.map((t) => H(of, l, t)),
            s,
          ),
        ),
      )
      .get(of)!;
  const labels = labelsOf(policy);
  const rows = matrixOf(policy).map((entries, row) =>
    maskOf(labels[row]!).map((own, l) =>
      encode(
        mcl.add(
          own,
          mcl.mulVec(
            entries.map(([column]) => maskOf(column)[l]!),
            entries.map(([, entry]) => entry),
          ),
        ),
      ),
    ),
  );
  const base = [...TWO.map((t) => mcl.mul(decode(mcl.G2, Hs[t]!), s[t]!)), mcl.mul(h, mcl.add(s[0]!, s[1]!))];
  const [first, second] = TWO.map((t) => mcl.pow(decode(mcl.GT, T[t]!), s[t]!));
  return { capsule: { base: base.map(encode), rows }, secret: mcl.mul(first!, second!).serialize() };
}

/** Undefined where the key's attributes fall short. A key that is not what it claims gives another secret. */
export function decapsulate(key: FameKey, policy: GroupPolicy, capsule: Capsule): Uint8Array | undefined {
  const parts = labelsOf(policy).map((label) => lookUp(key.parts, label));
  const combination = combinationOf(policy, (row) => parts[row] !== undefined);
  if (!combination) return undefined;
  const combined = (rows: (string[] | undefined)[], l: number): mcl.G1 =>
    mcl.mulVec(
      combination.map(([row]) => decode(mcl.G1, rows[row]![l]!)),
      combination.map(([, times]) => times),
    );
  const loops = THREE.flatMap((l) => [
    mcl.millerLoop(mcl.add(decode(mcl.G1, key.root[l]!), combined(parts, l)), decode(mcl.G2, capsule.base[l]!)),
    mcl.millerLoop(mcl.neg(combined(capsule.rows, l)), decode(mcl.G2, key.base[l]!)),
  ]);
  return mcl.finalExp(loops.reduce((product, loop) => mcl.mul(product, loop))).serialize();
}
