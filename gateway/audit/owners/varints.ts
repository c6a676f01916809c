/** Whole numbers from 0 to 2^53, seven bits to a byte. */
export function packVarints(count: number, numberAt: (index: number) => number): Buffer {
  let bytes = Buffer.allocUnsafe(count + 16);
  let size = 0;
  for (let index = 0; index < count; index++) {
    if (size + 8 > bytes.length) bytes = Buffer.concat([bytes], 2 * bytes.length);
    let rest = numberAt(index);
    for (; rest >= 128; rest = Math.floor(rest / 128)) bytes[size++] = 128 + (rest % 128);
    bytes[size++] = rest;
  }
  return bytes.subarray(0, size);
}

export function unpackVarints(bytes: Uint8Array, take: (number: number) => void): void {
  let [number, weight] = [0, 1];
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes[at]!;
    number += (byte & 127) * weight;
    weight *= 128;
    if (byte >= 128) continue;
    take(number);
    number = 0;
    weight = 1;
  }
}
