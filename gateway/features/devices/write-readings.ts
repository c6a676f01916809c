import {
  capabilityOfWrite,
  openWrite,
  type WriteAnswer,
  writeRequestSchema,
} from '../../../protocol/devices/writes.js';
import { type ErrorCode, quote, SekishoError } from '../../../protocol/errors.js';
import { InputError } from '../../../protocol/input/issues.js';
import { suggest } from '../../../protocol/input/suggest.js';
import { defaultSelection } from '../../../protocol/messages/get-data.js';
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
import type { Gateway } from '../../app/gateway.js';
import type { GatewayDatabase } from '../../database/schema.js';
import { checkFresh } from '../../endpoints/callers/check-fresh.js';
import { refusal } from '../../enforcement/entitlement.js';
import { allowedRows } from '../../enforcement/filter.js';
import { recordAll } from '../../enforcement/record/journal.js';
import { type Known, recordingRefusals } from '../../enforcement/record/refusals.js';
import { writeEntry } from '../../enforcement/record/write.js';
import { permitted, untilSettled } from '../../enforcement/release.js';
import type { Grant } from '../../grants/grants.js';
import { type Reading, storeReadings } from './readings.js';
import { deviceOf } from './registry.js';
import { keptSince, readingSettings } from './settings.js';

const LONGEST_DETAIL = 300;

/**
 * A device's sealed write, by either door. It is answered once its readings and its audit entry are on disk. From the moment that
 * the seal has opened, a refusal is sealed too, and returned beside its error.
 */
export async function writeReadings(
  gateway: Gateway,
  door: 'device' | 'coap',
  body: Buffer,
  known: Known,
): Promise<{ sealed: Buffer; error?: SekishoError }> {
  // Anyone can send a datagram, so what proves nothing is not audited.
  const grant = await gateway.grants.find(capabilityOfWrite(body));
  const plaintext = openWrite(grant.keys, body);
  const seal = (answer: WriteAnswer): Buffer => grant.keys.sealAnswer(body, Buffer.from(JSON.stringify(answer)));
  try {
    return {
      sealed: seal(await recordingRefusals(gateway, door, known, () => admit(gateway, door, grant, plaintext, known))),
    };
  } catch (error) {
    if (!(error instanceof SekishoError) || error instanceof InputError) throw error;
    return { sealed: seal({ code: error.code, detail: error.message.slice(0, LONGEST_DETAIL) }), error };
  }
}

async function admit(
  gateway: Gateway,
  door: string,
  grant: Grant,
  plaintext: Buffer,
  known: Known,
): Promise<WriteAnswer> {
  const { config, clock, windowMs } = gateway;
  const holder = grant.certificate.claims();
  Object.assign(known, { holder, grant: grant.id });
  gateway.rateLimits.take(holder.label);
  const request = writeRequestSchema.parse(plaintext);
  const { dataId } = request;
  known.dataId = dataId;
  const nonce = (known.nonce = checkFresh(gateway, holder.fingerprint, request));
  if (holder.role !== 'device') throw new SekishoError('certificate-wrong-party', 'Only a device writes readings.');
  const { of } = await gateway.pseudonyms();

  return untilSettled(async () => {
    const { permit, plan: whole } = await permitted(gateway, grant, defaultSelection(dataId), 'write');
    const refuse = (code: ErrorCode, reason: string): SekishoError => refusal(code, config, holder, dataId, reason);
    const device = await permit.memo.get(`device ${holder.fingerprint}`, () => deviceOf(gateway, holder));
    const setting = readingSettings(config).find((one) => one.dataId === dataId && one.devices === device.type);
    if (!setting) throw refuse('policy-denied', `it takes no readings from devices of the type ${device.type}`);
    // That the owner has added the device is their consent to its writing. What may be read is decided when it is read.
    const plan = { ...whole, eligible: undefined };
    const { fields } = plan.source;
    const span = { from: keptSince(setting, clock()), to: clock() + windowMs };
    const readings = request.readings.map((given, index) => readingOf(given, index, fields, span));
    const named = [...new Set(readings.flatMap(({ cells }) => Object.keys(cells)))];
    const hidden = fields.find(({ name }, index) => named.includes(name) && plan.view.treatments[index] === 'hide');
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
    const allowed = await allowedRows(rows, plan);
    const barred = rows.findIndex((row, index) => row !== allowed[index]);
    if (barred >= 0)
      throw refuse('policy-denied', `reading ${barred + 1} fails the conditions of its capability. Nothing was stored`);

    let stored = 0;
    const entry = writeEntry(door, { permit, plan, rows, writes: rows.length }, { action: 'create', fields: named }, [
      of(device.owner),
    ]);
    const store = async (tx: GatewayDatabase): Promise<number> =>
      (stored = await storeReadings(tx, dataId, device, readings, clock()));
    return (await recordAll(gateway, [entry], nonce, store)) && { stored, repeated: rows.length - stored };
  });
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
