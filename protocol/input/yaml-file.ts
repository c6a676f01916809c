import { type Document, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument } from 'yaml';
import { messageOf } from '../errors.js';
import { InputError, Issues, type Place } from './issues.js';
import { describe, type Schema } from './schema.js';
import { readSmallText } from './small-text.js';

/** A YAML file that has passed its schema, and can still say where each value stood. */
export interface YamlFile<T> {
  value: T;
  /** The same without the schema's defaults. */
  written: Partial<T>;
  placeOf(path: readonly (string | number)[], ofKey?: boolean): Place;
}

/** `prepare` may rewrite the value before the schema sees it. */
export function readYamlFile<T>(
  file: string,
  schema: Schema<T>,
  prepare = (value: unknown): unknown => value,
): YamlFile<T> {
  const lineCounter = new LineCounter();
  // The core schema keeps the country NO as text, even under a "%YAML 1.1" line.
  const document = parseDocument(readSmallText(file), {
    lineCounter,
    schema: 'core',
    merge: true,
    prettyErrors: false,
  });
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
    value = prepare(document.toJS());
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
