import { readCell } from '../../formats/cells/cell-error.js';
import { parsePeriod } from '../../formats/cells/periods.js';
import type { Issues, Place } from '../../protocol/input/issues.js';
import { FLAG, TEXT } from '../../protocol/input/schema.js';
import { suggest } from '../../protocol/input/suggest.js';
import { LIMITS } from '../../protocol/limits.js';
import type { Fields } from '../../protocol/model.js';
import { lookUp } from '../../protocol/names.js';
import { INDEX, NGSI_NAME, SERVICE, SERVICE_PATH } from './ngsi/entity.js';

interface Mapped {
  /** A field's column or attribute, where it is not the field's own name. */
  columns?: Record<string, string>;
  timeout?: string;
}

export interface TableSetting extends Mapped {
  database: string;
  passwordFile?: string;
  table: string;
  key: string;
}

export interface NgsiSetting extends Mapped {
  type: string;
  service?: string;
  path?: string;
  /** Whether attributes that are no field of the model pass through the NGSIv2 door. */
  otherAttributes?: boolean;
}

export interface BrokerSetting extends NgsiSetting {
  broker: string;
}

export interface HistorySetting extends NgsiSetting {
  history: string;
}

export type LiveSetting = TableSetting | BrokerSetting | HistorySetting;

const SQL_NAME = { type: 'string', pattern: '^[^?\\p{C}]{1,128}$', description: 'a name without "?"' };
const UPSTREAM = {
  type: 'string',
  pattern: '^https?://[^/?#@\\s]+(?:/[^?#\\s]*)?$',
  description: 'an address such as http://orion:1026',
};

export const LIVE_OPTIONS = {
  database: {
    type: 'string',
    pattern: '^(?:(?:postgres(?:ql)?|mysql|mariadb)://|sqlite:).',
    description: 'a postgres://, mysql:// or mariadb:// URL, or sqlite:FILE',
  },
  passwordFile: TEXT,
  table: SQL_NAME,
  key: SQL_NAME,
  broker: UPSTREAM,
  history: UPSTREAM,
  type: { type: 'string', pattern: NGSI_NAME.source, description: 'an NGSIv2 entity type' },
  service: { type: 'string', pattern: SERVICE.source, description: 'up to 50 letters, digits or "_"' },
  path: { type: 'string', pattern: SERVICE_PATH.source, description: 'one service path, such as /buildings/a' },
  otherAttributes: FLAG,
  timeout: TEXT,
};

const NGSI_OPTIONS = ['columns', 'service', 'path', 'otherAttributes', 'timeout'];
/** For each kind of source, what it needs and what else it takes. */
const KINDS = {
  file: [[], ['columns', 'encoding', 'sheet', 'skip']],
  database: [
    ['table', 'key'],
    ['columns', 'passwordFile', 'timeout'],
  ],
  broker: [['type'], NGSI_OPTIONS],
  history: [['type'], NGSI_OPTIONS],
  devices: [[], ['keep', 'ownersAdd']],
  personal: [[], []],
} satisfies Record<string, [string[], string[]]>;

type PlaceOf = (path: string[], ofKey?: boolean) => Place;

export function columnOf(setting: LiveSetting, field: string): string {
  return lookUp(setting.columns ?? {}, field) ?? ('history' in setting && field === 'time' ? INDEX : field);
}

/** Whether a source is of one kind, with that kind's settings. */
export function checkKind(setting: object, placeOf: PlaceOf, issues: Issues): boolean {
  const [kind, second] = (Object.keys(KINDS) as (keyof typeof KINDS)[]).filter((name) => name in setting);
  if (!kind || second) {
    issues.add(placeOf([]), `A source takes exactly one of: ${Object.keys(KINDS).join(', ')}.`);
    return false;
  }
  const [needed, optional]: [string[], string[]] = KINDS[kind];
  const lacking = needed.filter((name) => !(name in setting));
  for (const name of lacking) issues.add(placeOf([]), `A source with "${kind}" also needs "${name}".`);
  for (const name of Object.keys(setting).filter((one) => ![kind, ...needed, ...optional].includes(one)))
    issues.add(placeOf([name], true), `A source with "${kind}" does not take this.`, name);
  return lacking.length === 0;
}

export function checkLive(setting: LiveSetting, fields: Fields, placeOf: PlaceOf, issues: Issues): void {
  const names = Object.keys(fields);
  for (const name of Object.keys(setting.columns ?? {}).filter((one) => !names.includes(one)))
    issues.add(placeOf(['columns', name], true), `There is no such field. ${suggest(name, names)}`, name);
  const inSql = 'database' in setting;
  const columns = names.map((name) => columnOf(setting, name));
  for (const [index, column] of columns.entries()) {
    const refuse = (message: string): void =>
      issues.add(placeOf(['columns', names[index]!]), `"${names[index]}": ${message}`);
    const type = fields[names[index]!];
    if (typeof column !== 'string' || !(inSql ? new RegExp(SQL_NAME.pattern, 'u') : NGSI_NAME).test(column))
      refuse(`Give the name of its ${inSql ? 'column' : 'attribute'}.`);
    // A rule that hid one of the two would leave the other in sight.
    else if (
      columns.findIndex((other) => (inSql ? String(other).toLowerCase() === column.toLowerCase() : other === column)) <
      index
    )
      refuse('Another field has the same source. Keep one.');
    else if (!inSql && (column === 'type' || (column === 'id' && type !== 'string')))
      refuse("An entity's id is a string, and its type is no field.");
  }
  if (!inSql && !columns.includes('id'))
    issues.add(placeOf([]), 'An NGSI source needs a field that is named "id", or mapped to "id".');
  if ('history' in setting && fields[names[columns.indexOf(INDEX)] ?? ''] !== 'datetime')
    issues.add(placeOf([]), `A history needs a datetime field that is named "time", or mapped to "${INDEX}".`);
  const timeout = readCell(setting.timeout ?? '5s', parsePeriod, issues, () => placeOf(['timeout']));
  if (timeout && (timeout.ms === 0 || timeout.ms > LIMITS.queryMs))
    issues.add(placeOf(['timeout']), `The timeout must be from 1s to ${LIMITS.queryMs / 1000}s.`);
}

/** QuantumLeap answers for all paths below the one that it is asked for, in any letter case, and does not say which is which. */
export function checkHistories(histories: [dataId: string, HistorySetting][], placeOf: PlaceOf, issues: Issues): void {
  const reachOf = ({ history, service = '', type, path = '/' }: HistorySetting): string =>
    `${history.replace(/\/$/, '')} ${service} ${type} ${path.replace(/\/?$/, '/')}`.toLowerCase();
  for (const [dataId, wide] of histories) {
    const within = histories.find(([other, one]) => other !== dataId && reachOf(one).startsWith(reachOf(wide)));
    if (within)
      issues.add(
        placeOf([dataId]),
        `QuantumLeap would also give it the records of "${within[0]}". Give them paths of which neither holds the other.`,
      );
  }
}
