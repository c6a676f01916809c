import { DEVICE_ID, deviceName, formatEnrolmentCode } from '../../../protocol/devices/enrolment.js';
import { quote, SekishoError } from '../../../protocol/errors.js';
import { closed, Schema } from '../../../protocol/input/schema.js';
import { suggest } from '../../../protocol/input/suggest.js';
import { digest, randomId } from '../../../protocol/suites.js';
import { formatTime } from '../../../protocol/time.js';
import { write } from '../../../runtime/database/database.js';
import { engineOf, rowsOf, untyped } from '../../../runtime/database/engine.js';
import { type AuditContext, recordAction } from '../../audit/log.js';
import { readOwner, readType } from '../../consent/arguments.js';
import { checkNotErased } from '../../consent/erased.js';
import type { HasConfig, HasDatabase, HasIdentity } from '../../database/context.js';
import type { GatewayDatabase } from '../../database/schema.js';
import type { Subject } from '../../grants/principals.js';
import { revokeGrantsOf } from '../../grants/revoke.js';
import type { SourceSettings } from '../../sources/settings.js';
import { readingSettings } from './settings.js';

export const DEVICE_OWNERS = { table: 'devices', column: 'owner' };

const CODE_MS = 86_400_000;
const MOST_OF_AN_OWNER = 1000;

const newDeviceSchema = new Schema<{ id: string; label: string }>(
  'device',
  closed({
    id: DEVICE_ID,
    label: { type: 'string', pattern: '^\\P{Cc}{0,100}$', description: 'one line of up to 100 characters' },
  }),
);

export interface NewDevice {
  owner: string;
  type: string;
  /** For the owner. Unlike the id, it stays out of readings and of the log. */
  label?: string;
  id?: string;
}

export interface LiveDevice {
  id: string;
  type: string;
  owner: string;
}

export interface DeviceSummary extends LiveDevice {
  label: string;
  addedAt: string;
  state: 'invited' | 'lapsed' | 'enrolled' | 'revoked';
}

/** Returns the code with which the device enrols, which cannot be had again. */
export async function addDevice(
  gateway: AuditContext & HasIdentity & HasConfig<SourceSettings & { url: string }>,
  given: NewDevice,
): Promise<{ id: string; code: string; until: string }> {
  const { db, config, clock, trust } = gateway;
  const { id, label } = newDeviceSchema.check(
    { id: given.id ?? `d${randomId().slice(0, 12)}`, label: given.label ?? '' },
    'input-invalid',
  );
  const [owner, type] = [readOwner(given.owner), readType(given.type)];
  const types = readingSettings(config).map(({ devices }) => devices);
  if (!types.includes(type))
    throw new SekishoError(
      'input-invalid',
      `No source of ${config.name} takes readings from devices of the type ${quote(type)}. ${suggest(type, types)}`,
    );
  const anchor = trust.current().issuerOf(gateway.identity().presented).fingerprint;
  const [secret, now, pseudonyms] = [randomId(), clock(), await gateway.pseudonyms()];
  await write(db, async (tx) => {
    await checkNotErased(tx, pseudonyms, owner);
    const held = await tx
      .selectFrom('devices')
      .select('id')
      .where('owner', '=', owner)
      .limit(MOST_OF_AN_OWNER)
      .execute();
    if (held.length === MOST_OF_AN_OWNER)
      throw new SekishoError('input-invalid', `An owner can have had ${MOST_OF_AN_OWNER} devices at most.`);
    if (await tx.selectFrom('devices').select('id').where('id', '=', id).executeTakeFirst())
      throw new SekishoError('input-invalid', `The id ${quote(id)} has been given already. No id is used twice.`);
    await tx
      .insertInto('devices')
      .values({ id, type, owner, label, added_at: now, code: digest(secret), code_until: now + CODE_MS })
      .execute();
    await recordAction(gateway, tx, 'add-device', { device: id, type }, pseudonyms.of(owner));
  });
  return { id, code: formatEnrolmentCode({ url: config.url, anchor, secret }), until: formatTime(now + CODE_MS) };
}

/** Ends a device, its code and its capabilities. With `owner`, only if it is theirs. Its readings stay. */
export async function revokeDevice(gateway: AuditContext & HasConfig, id: string, owner?: string): Promise<void> {
  const { of } = await gateway.pseudonyms();
  await write(gateway.db, async (tx) => {
    const device = await findDevice(tx, id);
    if (!device || device.owner !== (owner ?? device.owner))
      throw new SekishoError('input-invalid', `There is no device ${quote(id)}, or it is revoked already.`);
    await endDevice({ ...gateway, db: tx }, id);
    await recordAction(gateway, tx, 'revoke-device', { device: id }, of(device.owner));
  });
}

/** Part of an erasure, in its transaction. */
export async function forgetDevices(gateway: HasDatabase & HasConfig, owner: string): Promise<void> {
  const { db: tx } = gateway;
  for (const { id } of await tx
    .updateTable('devices')
    .set({ owner: null, label: '' })
    .where('owner', '=', owner)
    .returning('id')
    .execute())
    await endDevice(gateway, id);
  const { numDeletedRows } = await tx.deleteFrom('readings').where('owner', '=', owner).executeTakeFirstOrThrow();
  if (numDeletedRows) await engineOf(tx).forgetSamples(untyped(tx), 'readings');
}

async function endDevice({ db: tx, config, clock }: HasDatabase & HasConfig, id: string): Promise<void> {
  await tx.updateTable('devices').set({ revoked_at: clock() }).where('id', '=', id).execute();
  await revokeGrantsOf(tx, { name: deviceName(id, config.name), country: config.country }, clock());
}

/** One that has not been revoked. */
export async function findDevice(db: GatewayDatabase, id: string): Promise<LiveDevice | undefined> {
  if (id.includes('\0')) return undefined;
  const [row] = await rowsOf<[string, string]>(
    db,
    'select type, owner from devices where id = ? and revoked_at is null',
    [id],
  );
  return row && { id, type: row[0], owner: row[1] };
}

/** The device that holds a certificate. */
export async function deviceOf(
  { db, config }: HasDatabase & HasConfig,
  { name, country, label }: Subject,
): Promise<LiveDevice> {
  const device = await findDevice(db, name.split('@')[0]!);
  if (device && name === deviceName(device.id, config.name) && country === config.country) return device;
  throw new SekishoError('token-revoked', `${label} is no device of ${config.name}, or it has been revoked.`);
}

/** The newest first. */
export async function listDevices({ db, clock }: HasDatabase, { owner }: { owner?: string }): Promise<DeviceSummary[]> {
  const all = db.selectFrom('devices').selectAll().orderBy('added_at', 'desc').orderBy('id');
  const rows = await (
    owner === undefined ? all.where('owner', 'is not', null) : all.where('owner', '=', owner)
  ).execute();
  return rows.map((row) => ({
    id: row.id,
    type: row.type,
    owner: row.owner!,
    label: row.label,
    addedAt: formatTime(row.added_at),
    state:
      row.revoked_at !== null
        ? 'revoked'
        : row.key !== null
          ? 'enrolled'
          : clock() < row.code_until
            ? 'invited'
            : 'lapsed',
  }));
}
