/** Joins texts so that no two lists give the same bytes: each is its UTF-8 length, in four bytes, and then itself. */
export function frame(...parts: readonly string[]): Buffer {
  const framed = Buffer.allocUnsafe(parts.reduce((size, part) => size + 4 + Buffer.byteLength(part), 0));
  let offset = 0;
  for (const part of parts) {
    const length = framed.write(part, offset + 4);
    framed.writeUInt32BE(length, offset);
    offset += 4 + length;
  }
  return framed;
}
