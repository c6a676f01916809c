import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { readHead } from '../../formats/encoding.js';
import type { OnProgress } from '../../formats/sheet.js';
import { fileError } from '../../protocol/input/issues.js';

/** Release 1 wrote every owner behind a statistic in one line. This is room for ten million. */
const LINE_LIMIT = 2 ** 28;

/** The lines of an export, as many at a time as one read gives. */
export async function* readLines(file: string, onProgress?: OnProgress): AsyncGenerator<string[]> {
  let rest = '';
  try {
    const { size } = await stat(file);
    // PowerShell saves redirected output as UTF-16.
    const stream = createReadStream(file, (await readHead(file))[0] === 0xff ? 'utf16le' : 'utf8');
    for await (const text of stream as AsyncIterable<string>) {
      const lines = text.split('\n');
      lines[0] = rest + lines[0]!;
      rest = lines.pop()!;
      yield lines;
      // It is no line of an export, and the verifier will say so.
      if (rest.length > LINE_LIMIT) break;
      onProgress?.(stream.bytesRead / size);
    }
  } catch (cause) {
    throw fileError(file, cause);
  }
  if (rest !== '') yield [rest];
}
