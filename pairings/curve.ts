import { randomBytes } from 'node:crypto';
import mcl from 'mcl-wasm';

await mcl.init(mcl.BLS12_381);
// Hashing to the curve as RFC 9380 has it, and the usual compressed form of points.
mcl.setMapToMode(mcl.IRTF);
mcl.setETHserialization(true);
mcl.verifyOrderG1(true);
mcl.verifyOrderG2(true);

export { mcl };

export function scalar(value: number): mcl.Fr {
  const number = new mcl.Fr();
  number.setInt(value);
  return number;
}

/** From 64 bytes, so that the reduction leaves no bias. */
export function scalarFrom(bytes: Uint8Array = randomBytes(64)): mcl.Fr {
  const number = new mcl.Fr();
  number.setLittleEndianMod(bytes);
  return number;
}

export function encode(element: mcl.G1 | mcl.G2 | mcl.GT): string {
  return Buffer.from(element.serialize()).toString('base64url');
}

export function decode<T extends mcl.G1 | mcl.G2 | mcl.GT>(kind: new () => T, text: string): T {
  const element = new kind();
  element.deserialize(Buffer.from(text, 'base64url'));
  return element;
}
