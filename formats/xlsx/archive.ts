import { TextDecoder } from 'node:util';
import { SaxesParser } from 'saxes';
import { type Entry, openPromise } from 'yauzl';
import { messageOf } from '../../protocol/errors.js';
import { InputError } from '../../protocol/input/issues.js';
import { FILE_LIMITS, inMiB } from '../sheet.js';

const MAX_PARTS = 10_000;
const MAX_DEPTH = 64;
/** XML in UTF-16 starts with a byte-order mark. */
const BY_FIRST_BYTE: Record<number, string> = { 0xff: 'utf-16le', 0xfe: 'utf-16be' };

/** Names come without their namespace prefix, which differs from one writer to the next. */
export interface XmlHandlers {
  open?(name: string, attributes: Record<string, string>): void;
  text?(text: string): void;
  close?(name: string): void;
}

/** The zip file of a workbook. Its parts are streamed, never unpacked whole. */
export class Archive {
  private constructor(
    readonly file: string,
    private readonly entries: Map<string, Entry>,
  ) {}

  /** The sizes that the file declares are checked here. yauzl then stops at the first byte beyond them. */
  static async open(file: string, maxBytes: number): Promise<Archive> {
    const entries = new Map<string, Entry>();
    let unpacked = 0;
    try {
      for await (const entry of (await openPromise(file)).eachEntry()) {
        unpacked += entry.uncompressedSize;
        if (unpacked > maxBytes)
          throw new InputError([
            { file, message: `Unpacked, the workbook is larger than the limit of ${inMiB(maxBytes)}.` },
          ]);
        if (entries.has(entry.fileName.toLowerCase())) throw new Error(`it holds ${entry.fileName} twice`);
        if (entries.set(entry.fileName.toLowerCase(), entry).size > MAX_PARTS) throw new Error('it has too many parts');
      }
    } catch (cause) {
      throw damaged(file, cause);
    }
    return new Archive(file, entries);
  }

  has(part: string): boolean {
    return this.entries.has(part.toLowerCase());
  }

  sizeOf(part: string): number {
    return this.#entry(part).uncompressedSize;
  }

  async *text(part: string): AsyncGenerator<{ text: string; share: number }> {
    const entry = this.#entry(part);
    const zip = await openPromise(this.file, { autoClose: false }).catch((cause) =>
      Promise.reject(damaged(this.file, cause)),
    );
    try {
      let decoder: TextDecoder | undefined;
      let read = 0;
      for await (const chunk of (await zip.openReadStreamPromise(entry)) as AsyncIterable<Buffer>) {
        decoder ??= new TextDecoder(BY_FIRST_BYTE[chunk[0]!] ?? 'utf-8', { fatal: true });
        yield { text: decoder.decode(chunk, { stream: true }), share: (read += chunk.length) / entry.uncompressedSize };
      }
    } catch (cause) {
      throw damaged(this.file, cause);
    } finally {
      zip.close();
    }
  }

  /** Calls the handlers, and pauses after each piece with the share that has been read. */
  async *walk(part: string, handlers: XmlHandlers): AsyncGenerator<number> {
    const parser = new SaxesParser();
    const local = (name: string): string => name.slice(name.indexOf(':') + 1);
    let depth = 0;
    let sinceTag = 0;
    parser.on('doctype', () => parser.fail('it has a document type declaration'));
    parser.on('opentag', ({ name, attributes }) => {
      sinceTag = 0;
      if (++depth > MAX_DEPTH) parser.fail('its XML is nested too deeply');
      handlers.open?.(local(name), attributes);
    });
    parser.on('text', (text) => handlers.text?.(text));
    parser.on('cdata', (text) => handlers.text?.(text));
    parser.on('closetag', ({ name }) => {
      depth--;
      handlers.close?.(local(name));
    });
    try {
      for await (const { text, share } of this.text(part)) {
        if ((sinceTag += text.length) > FILE_LIMITS.rowBytes)
          parser.fail(`a cell is longer than ${inMiB(FILE_LIMITS.rowBytes)}`);
        parser.write(text);
        yield share;
      }
      parser.close();
    } catch (cause) {
      throw damaged(this.file, cause);
    }
  }

  async read(part: string, handlers: XmlHandlers): Promise<void> {
    const walking = this.walk(part, handlers);
    while (!(await walking.next()).done);
  }

  #entry(part: string): Entry {
    const entry = this.entries.get(part.toLowerCase());
    if (!entry) throw damaged(this.file, `it lacks ${part}`);
    return entry;
  }
}

export function damaged(file: string, cause: unknown): InputError {
  if (cause instanceof InputError) return cause;
  return new InputError([
    { file, message: `This is not a sound .xlsx workbook (${messageOf(cause)}). Save it again as one.` },
  ]);
}
