/** Of words, all different. */
const SAMPLE_BYTES = 16 * 1024;
/** How much text beyond ASCII is searched word by word. */
const SEARCHED_BYTES = 1024 * 1024;
const LONGEST_WORD = 400;

/** In no encoding is such a byte part of a longer character. */
const BETWEEN_WORDS = /[^\d@-\xff]+/;

/**
 * The words of a file that can tell encodings apart, each once, with one character to a byte. A file may be ASCII for a long way,
 * or have its one Polish name at the end. So past a full sample, the rest is searched for bytes that the sample lacks, unless the
 * sample `suffices`.
 */
export async function sampleWords(
  chunks: AsyncIterable<Buffer>,
  suffices: (words: string[]) => boolean,
): Promise<string[]> {
  const words = new Set<string>();
  const unseen = new Set(Array.from({ length: 128 }, (_, index) => String.fromCharCode(128 + index)));
  let size = 0;
  let searched = 0;
  let wanted = /[\x80-\xff]/;
  let full = false;
  for await (const text of wholeWords(chunks)) {
    if (!wanted.test(text)) continue;
    for (const found of text.split(BETWEEN_WORDS)) {
      if (!wanted.test(found)) continue;
      const start = Math.max(0, found.search(/[\x80-\xff]/) - 20);
      const word = found.slice(start, start + LONGEST_WORD).replace(/(?<=\d)\d+/g, '');
      if (!words.has(word)) size += word.length;
      words.add(word);
      for (const byte of found) unseen.delete(byte);
      if (full || size > SAMPLE_BYTES) wanted = new RegExp(`[${[...unseen].join('')}]`);
    }
    if (full || (size <= SAMPLE_BYTES && (searched += text.length) <= SEARCHED_BYTES)) continue;
    if (suffices([...words])) break;
    full = true;
    wanted = new RegExp(`[${[...unseen].join('')}]`);
  }
  return [...words];
}

/** The file in pieces that end between words. */
async function* wholeWords(chunks: AsyncIterable<Buffer>): AsyncGenerator<string> {
  let rest = '';
  for await (const chunk of chunks) {
    const text = rest + chunk.toString('latin1');
    const end = Math.max(...['\n', '\r', ',', ' '].map((mark) => text.lastIndexOf(mark))) + 1 || text.length;
    rest = text.slice(end);
    yield text.slice(0, end);
  }
  yield rest;
}
