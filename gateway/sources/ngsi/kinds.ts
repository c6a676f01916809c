import type { Site } from '../../../policies/site.js';
import type { Issues } from '../../../protocol/input/issues.js';
import { FLAG } from '../../../protocol/input/schema.js';
import { type Fields, TIME_FIELD } from '../../../protocol/model.js';
import {
  checkRemote,
  type ColumnNaming,
  columnsOf,
  REMOTE_OPTIONS,
  remoteContext,
  type RemoteSetting,
} from '../remote.js';
import type { PlaceOf, SourceKind } from '../settings.js';
import { Broker } from './broker.js';
import { INDEX, NGSI_NAME, SERVICE, SERVICE_PATH } from './entity.js';
import { History } from './history.js';

export interface NgsiSetting extends RemoteSetting {
  type: string;
  service?: string;
  path?: string;
  /** Whether attributes that are no field of the model pass through the NGSIv2 endpoint. */
  otherAttributes?: boolean;
}

export interface BrokerSetting extends NgsiSetting {
  broker: string;
}

export interface HistorySetting extends NgsiSetting {
  history: string;
}

const UPSTREAM = {
  type: 'string',
  pattern: '^https?://[^/?#@\\s]+(?:/[^?#\\s]*)?$',
  description: 'an address such as http://orion:1026',
};

const ENTITY_TYPE = { type: 'string', pattern: NGSI_NAME.source, description: 'an NGSIv2 entity type' };
const OPTIONS = {
  ...REMOTE_OPTIONS,
  service: { type: 'string', pattern: SERVICE.source, description: 'up to 50 letters, digits or "_"' },
  path: { type: 'string', pattern: SERVICE_PATH.source, description: 'one service path, such as /buildings/a' },
  otherAttributes: FLAG,
};
const ATTRIBUTES: ColumnNaming = {
  word: 'attribute',
  pattern: NGSI_NAME,
  normalise: (attribute) => attribute,
  fault: (attribute, type) =>
    attribute === 'type' || (attribute === 'id' && type !== 'string')
      ? "An entity's id is a string, and its type is no field."
      : undefined,
};

export const BROKER_KIND: SourceKind<BrokerSetting> = {
  name: 'broker',
  required: { broker: UPSTREAM, type: ENTITY_TYPE },
  optional: OPTIONS,
  check: checkEntities,
  traits: placeInBroker,
  open: (setting, context) => new Broker(setting, remoteContext(setting, context)),
};

export const HISTORY_KIND: SourceKind<HistorySetting> = {
  name: 'history',
  required: { history: UPSTREAM, type: ENTITY_TYPE },
  optional: OPTIONS,
  check(given, fields, placeOf, issues) {
    const names = Object.keys(fields);
    const setting = withIndex(given, names);
    checkEntities(setting, fields, placeOf, issues);
    if (fields[names[columnsOf(setting, names).indexOf(INDEX)] ?? ''] !== 'datetime')
      issues.add(placeOf([]), `A history needs a datetime field that is named "time", or mapped to "${INDEX}".`);
  },
  checkTogether: checkHistories,
  traits: placeInBroker,
  open(setting, context) {
    const names = context.fields.map(({ name }) => name);
    return new History(setting, remoteContext(withIndex(setting, names), context));
  },
};

/** A field named "time" is the time of a history's record, unless it is mapped. */
function withIndex(setting: HistorySetting, fields: string[]): HistorySetting {
  return fields.includes(TIME_FIELD) ? { ...setting, columns: { [TIME_FIELD]: INDEX, ...setting.columns } } : setting;
}

/** XACML is told the source's own tenant and path, at every endpoint: a caller's headers can name several at once. */
function placeInBroker({ service, path = '/' }: NgsiSetting): Site['sources'][string] {
  return { ngsi: { tenant: service?.toLowerCase() ?? '', servicePath: path } };
}

function checkEntities(setting: NgsiSetting, fields: Fields, placeOf: PlaceOf, issues: Issues): void {
  checkRemote(setting, fields, ATTRIBUTES, placeOf, issues);
  if (!columnsOf(setting, Object.keys(fields)).includes('id'))
    issues.add(placeOf([]), 'An NGSI source needs a field that is named "id", or mapped to "id".');
}

/** QuantumLeap answers for all paths below the one that it is asked for, in any letter case, and does not say which is which. */
function checkHistories(histories: [dataId: string, HistorySetting][], placeOf: PlaceOf, issues: Issues): void {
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
