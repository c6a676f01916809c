import type { WriteAnswer } from '../../../protocol/devices/writes.js';
import { quote, SekishoError } from '../../../protocol/errors.js';
import { suggest } from '../../../protocol/input/suggest.js';
import {
  DEVICE_FIELD,
  type Field,
  fromValue,
  OWNER_FIELD,
  TIME_FIELD,
  toValue,
  type Value,
  VALUE_EXAMPLES,
} from '../../../protocol/model.js';
import { lookUp } from '../../../protocol/names.js';
import { formatTime } from '../../../protocol/time.js';
import type { HasConfig, HasDatabase } from '../../database/context.js';
import { authorizeWrite, type HasEnforcer } from '../../enforcement/index.js';
import type { Grant } from '../../grants/grants.js';
import type { NonceUse } from '../../secrets/nonces.js';
import type { SourceSettings } from '../../sources/settings.js';
import { type Reading, storeReadings } from './readings.js';
import { deviceOf } from './registry.js';
import { keptSince, readingSettings } from './settings.js';

interface ReadingsRequest {
  endpoint: string;
  grant: Grant;
  nonce: NonceUse;
  dataId: string;
  readings: Record<string, Value>[];
  /** A reading from later than this is refused. */
  latest: number;
}

/** Stores all of a device's readings, or none. It resolves once they and their audit entry are on disk. */
export async function writeReadings(
  gateway: HasDatabase & HasEnforcer & HasConfig<SourceSettings>,
  { endpoint, grant, nonce, dataId, readings: given, latest }: ReadingsRequest,
): Promise<WriteAnswer> {
  const { config, clock, enforcer } = gateway;
  let stored = 0;
  await authorizeWrite(enforcer, { endpoint, principal: grant, nonce }, async (open) => {
    // That the owner has added the device is their consent to its writing. What may be read is decided when it is read.
    const target = (await open([dataId], 'write', { byOwner: true }))[0]!;
    const { subject, view, refuse } = target.decision;
    const device = await deviceOf(gateway, subject);
    const setting = readingSettings(config).find((one) => one.dataId === dataId && one.devices === device.type);
    if (!setting) throw refuse('policy-denied', `it takes no readings from devices of the type ${device.type}`);

    const { fields } = target.source;
    const span = { from: keptSince(setting, clock()), to: latest };
    const readings = given.map((one, index) => readingOf(one, index, fields, span));
    const named = [...new Set(readings.flatMap(({ cells }) => Object.keys(cells)))];
    const hidden = fields.find(({ name }, index) => named.includes(name) && view.treatments[index] === 'hide');
    if (hidden) throw refuse('field-hidden', `a rule hides "${hidden.name}" from it, so it cannot be written`);
    const rows = readings.map(({ time, cells }, key) => {
      const all = { ...cells, [OWNER_FIELD]: device.owner, [DEVICE_FIELD]: device.id };
      return {
        key,
        values: fields.map(({ name, type }) =>
          name === TIME_FIELD ? time : fromValue(lookUp<Value>(all, name), type)!,
        ),
      };
    });
    // Enforcement would refuse these too, but could not say which reading is at fault.
    const allowed = await target.allowed(rows);
    const barred = rows.findIndex((row, index) => row !== allowed[index]);
    if (barred >= 0)
      throw refuse('policy-denied', `reading ${barred + 1} fails the conditions of its capability. Nothing was stored`);

    return {
      writes: [{ target, action: 'create', fields: named, rows, count: rows.length, owner: device.owner }],
      store: async (tx) => (stored = await storeReadings(tx, dataId, device, readings, clock())),
    };
  });
  return { stored, repeated: given.length - stored };
}

function readingOf(
  { _id: id, ...given }: Record<string, Value>,
  index: number,
  fields: Field[],
  { from, to }: { from: number; to: number },
): Reading {
  const refuse = (reason: string): SekishoError =>
    new SekishoError('input-invalid', `Reading ${index + 1}: ${reason} Nothing was stored.`);
  const cells: Reading['cells'] = {};
  let time: number | undefined;
  for (const [name, value] of Object.entries(given)) {
    const field = fields.find((one) => one.name === name);
    if (!field)
      throw refuse(
        `The model has no field ${quote(name)}. ${suggest(
          name,
          fields.map((one) => one.name),
        )}`,
      );
    if (name === OWNER_FIELD || name === DEVICE_FIELD) throw refuse(`The gateway fills in "${name}". Leave it out.`);
    const stored = fromValue(value, field.type);
    if (stored === undefined) throw refuse(`"${name}" takes ${VALUE_EXAMPLES[field.type]}.`);
    if (stored === null) continue;
    if (name === TIME_FIELD) time = stored as number;
    else cells[name] = toValue(stored, field.type);
  }
  // A time of the gateway's own would make each retransmission a new reading.
  if (time === undefined) throw refuse(`It needs "${TIME_FIELD}".`);
  if (time > to) throw refuse("Its time has not come yet. Check the device's clock.");
  if (time < from) throw refuse(`It is older than what is kept, which begins at ${formatTime(from)}.`);
  return { time, cells, id };
}
