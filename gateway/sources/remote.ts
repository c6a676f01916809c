import { readCell } from '../../formats/cells/cell-error.js';
import { parsePeriod } from '../../formats/cells/periods.js';
import type { Issues } from '../../protocol/input/issues.js';
import { mapOf, TEXT } from '../../protocol/input/schema.js';
import { suggest } from '../../protocol/input/suggest.js';
import { LIMITS } from '../../protocol/limits.js';
import type { Fields, FieldType } from '../../protocol/model.js';
import { IDENTIFIER, lookUp } from '../../protocol/names.js';
import type { PlaceOf } from './settings.js';
import type { SourceContext } from './source.js';

/** What the sources on other servers have in common. */
export interface RemoteSetting {
  /** A field's column or attribute, where it is not the field's own name. */
  columns?: Record<string, string>;
  timeout?: string;
}

export interface RemoteContext extends SourceContext {
  /** Each field's column or attribute. */
  columns: string[];
  timeoutMs: number;
}

/** How one kind of server names the places of values. */
export interface ColumnNaming {
  /** "column" or "attribute". */
  word: string;
  pattern: RegExp;
  /** Two names with the same result are one place. */
  normalise(column: string): string;
  /** What else is wrong with a field of this type in this place. */
  fault?(column: string, type: FieldType): string | undefined;
}

const USUAL_TIMEOUT = '5s';

export const REMOTE_OPTIONS = { columns: mapOf(IDENTIFIER, TEXT), timeout: TEXT };

export function columnsOf({ columns = {} }: RemoteSetting, fields: readonly string[]): string[] {
  return fields.map((field) => lookUp(columns, field) ?? field);
}

export function remoteContext(setting: RemoteSetting, context: SourceContext): RemoteContext {
  const columns = columnsOf(
    setting,
    context.fields.map(({ name }) => name),
  );
  return { ...context, columns, timeoutMs: timeoutOf(setting) };
}

export function timeoutOf({ timeout = USUAL_TIMEOUT }: Pick<RemoteSetting, 'timeout'>): number {
  return parsePeriod(timeout).ms;
}

export function checkRemote(
  setting: RemoteSetting,
  fields: Fields,
  naming: ColumnNaming,
  placeOf: PlaceOf,
  issues: Issues,
): void {
  const names = Object.keys(fields);
  for (const name of Object.keys(setting.columns ?? {}).filter((one) => !names.includes(one)))
    issues.add(placeOf(['columns', name], true), `There is no such field. ${suggest(name, names)}`, name);
  const columns = columnsOf(setting, names);
  const faultOf = (column: unknown, index: number): string | undefined => {
    if (typeof column !== 'string' || !naming.pattern.test(column)) return `Give the name of its ${naming.word}.`;
    // A rule that hid one of the two would leave the other in sight.
    if (columns.findIndex((other) => naming.normalise(String(other)) === naming.normalise(column)) < index)
      return 'Another field has the same source. Keep one.';
    return naming.fault?.(column, fields[names[index]!]!);
  };
  for (const [index, name] of names.entries()) {
    const fault = faultOf(columns[index], index);
    if (fault) issues.add(placeOf(['columns', name]), `"${name}": ${fault}`);
  }
  const timeout = readCell(setting.timeout ?? USUAL_TIMEOUT, parsePeriod, issues, () => placeOf(['timeout']));
  if (timeout && (timeout.ms === 0 || timeout.ms > LIMITS.queryMs))
    issues.add(placeOf(['timeout']), `The timeout must be from 1s to ${LIMITS.queryMs / 1000}s.`);
}
