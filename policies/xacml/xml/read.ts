import { SaxesParser } from 'saxes';
import { InputError } from '../../../protocol/input/issues.js';
import { XACML_LIMITS } from '../limits.js';

export const NAMESPACE = 'urn:oasis:names:tc:xacml:3.0:core:schema:wd-17';

/** An element, with the place of its `<`. Of its attributes, only those without a namespace are kept. */
export class XmlElement {
  readonly children: XmlElement[] = [];
  text = '';

  constructor(
    readonly name: string,
    readonly namespace: string,
    readonly attributes: ReadonlyMap<string, string>,
    readonly place: { file: string; line: number; column: number },
  ) {}

  fault(message: string): InputError {
    return new InputError([{ ...this.place, message }]);
  }

  /** An identifier or a word, so spaces around it mean nothing. */
  optional(name: string): string | undefined {
    return this.attributes.get(name)?.trim();
  }

  required(name: string): string {
    const value = this.optional(name);
    if (!value) throw this.fault(`<${this.name}> needs the attribute ${name}.`);
    return value;
  }

  flag(name: string): boolean {
    const value = this.optional(name) ?? 'false';
    if (!/^(?:true|false|1|0)$/.test(value)) throw this.fault(`${name} must be true or false.`);
    return value === 'true' || value === '1';
  }

  all(name: string): XmlElement[] {
    return this.children.filter((child) => child.name === name);
  }

  one(name: string): XmlElement | undefined {
    return this.children.find((child) => child.name === name);
  }
}

/** In the encoding that a byte-order mark or the declaration gives, and else in UTF-8. */
export function decodeXml(bytes: Buffer, file: string): string {
  const declared = /^<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)/.exec(bytes.toString('latin1', 0, 200))?.[1] ?? 'utf-8';
  const wide =
    bytes[0] === 0xfe || bytes[0] === 0 ? 'utf-16be' : bytes[0] === 0xff || bytes[1] === 0 ? 'utf-16le' : undefined;
  // Programs that write XML to a string declare UTF-16, however it is saved afterwards.
  const encoding = wide ?? declared.replace(/^utf-16.*/i, 'utf-8');
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw new InputError([
      { file, message: `The file cannot be read as ${encoding}. Save it as UTF-8, and declare it so.` },
    ]);
  }
}

export function parseXml(source: string, file: string): XmlElement {
  const text = source.replace(/^\uFEFF/, '').replace(/\r\n?/g, '\n');
  const parser = new SaxesParser({ xmlns: true });
  const open: XmlElement[] = [];
  let root: XmlElement | undefined;
  let [line, lineStart, lineEnd] = [1, 0, text.indexOf('\n')];
  const placeOf = (offset: number): XmlElement['place'] => {
    while (lineEnd >= 0 && lineEnd < offset)
      [line, lineStart, lineEnd] = [line + 1, lineEnd + 1, text.indexOf('\n', lineEnd + 1)];
    return { file, line, column: offset - lineStart + 1 };
  };
  const refuse = (offset: number, message: string): never => {
    throw new InputError([{ ...placeOf(Math.max(offset, 0)), message }]);
  };
  const addText = (piece: string): void => void (open.length > 0 && (open.at(-1)!.text += piece));

  parser.on('error', ({ message }) =>
    refuse(parser.position - 1, `This is not well-formed XML: ${message.replace(/^\d+:\d+: /, '').slice(0, 200)}`),
  );
  parser.on('doctype', () =>
    refuse(text.indexOf('<!DOCTYPE'), 'A document type declaration (DOCTYPE) is not allowed. Remove it.'),
  );
  parser.on('opentag', ({ local, uri, attributes }) => {
    const start = text.lastIndexOf('<', parser.position - 1);
    if (open.length >= XACML_LIMITS.depth)
      refuse(start, `Elements are nested deeper than the limit of ${XACML_LIMITS.depth}.`);
    const own = Object.values(attributes).filter((attribute) => attribute.uri === '');
    const element = new XmlElement(local, uri, new Map(own.map(({ name, value }) => [name, value])), placeOf(start));
    open.at(-1)?.children.push(element);
    open.push(element);
    root ??= element;
  });
  parser.on('closetag', () => open.pop());
  parser.on('text', addText);
  parser.on('cdata', addText);
  parser.write(text).close();
  return root!;
}
