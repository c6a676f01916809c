import { readFileSync, statSync } from 'node:fs';
import { type Document, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument } from 'yaml';
import { messageOf } from '../errors.js';
import { fileError, InputError, Issues, type Place } from './issues.js';
import { describe, type Schema } from './schema.js';

const MAX_BYTES = 1024 * 1024;

/** A YAML file that has passed its schema, and can still say where each value stood. */
export interface YamlFile<T> {
  value: T;
  /** The same without the schema's defaults. */
  written: Partial<T>;
  placeOf(path: readonly (string | number)[], ofKey?: boolean): Place;
}

export function readYamlFile<T>(file: string, schema: Schema<T>): YamlFile<T> {
  const lineCounter = new LineCounter();
  // The core schema keeps the country NO as text, even under a "%YAML 1.1" line.
  const document = parseDocument(readText(file), { lineCounter, schema: 'core', merge: true, prettyErrors: false });
  const placeAt = (offset: number): Place => {
    const { line, col } = lineCounter.linePos(offset);
    return { file, line, column: col };
  };
  const placeOf: YamlFile<T>['placeOf'] = (path, ofKey = false) => placeAt(offsetOf(document, path, ofKey));

  const issues = new Issues();
  for (const error of document.errors) issues.add(placeAt(error.pos[0]), `${error.message}.`);
  issues.throwIfAny();
  let value: unknown;
  try {
    value = document.toJS();
  } catch (error) {
    throw new InputError([{ file, message: `${messageOf(error)}.` }]);
  }
  const written = structuredClone(value) as Partial<T>;
  for (const violation of schema.violations(value)) {
    issues.add(placeOf(violation.path, violation.ofKey), describe(violation));
  }
  issues.throwIfAny();
  return { value: value as T, written, placeOf };
}

function readText(file: string): string {
  let bytes: Buffer | undefined;
  try {
    if (statSync(file).size <= MAX_BYTES) bytes = readFileSync(file);
  } catch (cause) {
    throw fileError(file, cause);
  }
  if (!bytes) throw new InputError([{ file, message: 'The file is larger than the limit of 1 MiB.' }]);
  // As YAML 1.2, section 5.2, tells the encodings apart.
  const encoding =
    bytes[0] === 0xfe || bytes[0] === 0 ? 'utf-16be' : bytes[0] === 0xff || bytes[1] === 0 ? 'utf-16le' : 'utf-8';
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes).replace(/\r\n?/g, '\n');
  } catch {
    const before = new TextDecoder(encoding).decode(bytes).split('\uFFFD', 1)[0] ?? '';
    const line = before.split('\n').length;
    throw new InputError([{ file, line, message: 'The file is not UTF-8 or UTF-16. Save it as UTF-8.' }]);
  }
}

/** Where the value at `path` starts, or else the nearest thing that holds it. */
function offsetOf(document: Document, path: readonly (string | number)[], ofKey: boolean): number {
  let node: unknown = document.contents;
  let offset = 0;
  for (const [depth, name] of path.entries()) {
    const pair = isMap(node)
      ? node.items.find(({ key }) => isScalar(key) && String(key.value) === String(name))
      : undefined;
    node = pair ? pair.value : isSeq(node) ? node.items[Number(name)] : undefined;
    const named = pair && ((ofKey && depth === path.length - 1) || !isScalar(node)) ? pair.key : node;
    if (!isNode(named)) break;
    offset = named.range?.[0] ?? offset;
  }
  return offset;
}
