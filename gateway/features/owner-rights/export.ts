import { messageOf } from '../../../protocol/errors.js';
import type { Break } from '../../../protocol/messages/checkpoint.js';
import { listFields, OWNER_FIELD, toValue, type Value } from '../../../protocol/model.js';
import { formatTime, timeOrNull } from '../../../protocol/time.js';
import { knownBreaks } from '../../audit/countersignatures.js';
import { type AuditContext, recordAction } from '../../audit/log.js';
import { type OwnerDisclosures, withDisclosures } from '../../audit/owner-proofs.js';
import { type Recipient, recipientsOf } from '../../audit/recipients.js';
import { consentOf } from '../../consent/decisions.js';
import { isErased } from '../../consent/erased.js';
import { isoRecordOf } from '../../consent/iso-record.js';
import { signReceipt } from '../../consent/receipt.js';
import { type ConsentRecord, recordsOf } from '../../consent/records.js';
import type { HasConfig } from '../../database/context.js';
import type { HasKeys } from '../../secrets/keys.js';
import { loadsWithOwners } from '../../sources/files/loaded-table.js';
import { OWNER_LIST } from '../../sources/files/settings.js';
import type { SourceSettings } from '../../sources/settings.js';
import type { Position, Source, SourceRow, Sources } from '../../sources/source.js';
import { Readings } from '../devices/readings.js';
import { type DeviceSummary, listDevices } from '../devices/registry.js';
import { readingSettings } from '../devices/settings.js';
import { ownerKeysOf } from '../personal/owner-keys.js';
import { type Profile, Profiles } from '../personal/profiles.js';
import { personalStores } from '../personal/settings.js';
import { countersignNow, type WitnessContext } from '../witness/countersign.js';
import { ownerInLog } from './pseudonyms.js';

const OWNER_EXPORT_FORMAT = 'sekisho-owner/1';
const BATCH = 1000;

export type HoldingsContext = AuditContext & HasKeys & HasConfig<SourceSettings> & { openSources: () => Sources };

export interface Holdings {
  /** By data ID. */
  rows: Record<string, Record<string, Value>[]>;
  attributes: Record<string, Value> | null;
  devices: DeviceSummary[];
  /** By data ID. */
  profiles: Record<string, Profile | undefined>;
  keys: Awaited<ReturnType<typeof ownerKeysOf>>;
  records: ConsentRecord[];
  recipients: Recipient[];
  /** Where the log has lost entries, `recipients` may lack some. */
  breaks: Break[];
  erased: boolean;
  /** Why `recipients` is empty, where the log's index could not be read and that was to be passed over. */
  recipientsUnknown?: string;
  /** The holder's own databases and brokers, from which an erasure deletes nothing. Absent where there are none. */
  live?: {
    dataIds: string[];
    /** Those of them that could not be read, and so are missing from `rows`. */
    unreachable: string[];
    /** Their spellings of the id, other than the canonical one. */
    spellings: string[];
  };
}

/** All that the gateway holds on an owner. A live source that cannot be read is an error, unless `skipUnreachable`. */
export async function holdingsOf(
  gateway: HoldingsContext,
  owner: string,
  { skipUnreachable = false } = {},
): Promise<Holdings> {
  const { db } = gateway;
  const pseudonyms = await gateway.pseudonyms();
  const loaded: Holdings['rows'] = {};
  const live: NonNullable<Holdings['live']> = { dataIds: [], unreachable: [], spellings: [] };
  const sources = gateway.openSources();
  try {
    const files = (await loadsWithOwners(db))
      .filter(({ current }) => current)
      .map(({ name, table }) => [name, table] as const);
    // Readings have an owner, also where the model does not say so.
    const readings = readingSettings(gateway.config).map(
      ({ dataId }) =>
        [
          dataId,
          new Readings(db, dataId, listFields({ [OWNER_FIELD]: 'string', ...gateway.config.model[dataId] })),
        ] as const,
    );
    const keptHere = [...readings.map(([dataId]) => dataId), ...personalStores(gateway.config)];
    for (const [name, source] of new Map<string, Source>([...files, ...sources.allLive(), ...readings])) {
      if (!source.fields.some((field) => field.name === OWNER_FIELD)) continue;
      const isLive = sources.live(name) !== undefined && !keptHere.includes(name);
      if (isLive) live.dataIds.push(name);
      try {
        const found = await rowsAbout(source, owner);
        live.spellings.push(...new Set(found.flatMap(({ ownerAsWritten }) => ownerAsWritten ?? [])));
        loaded[name] = found.map(({ values }) =>
          Object.fromEntries(
            source.fields.map(({ name, type }, index) => [name, toValue(values[index] ?? null, type)]),
          ),
        );
      } catch (error) {
        if (!isLive || !skipUnreachable) throw error;
        live.unreachable.push(name);
      }
    }
  } finally {
    await sources.close();
  }
  const { [OWNER_LIST]: listed, ...rows } = loaded;
  const profiles: Holdings['profiles'] = {};
  for (const dataId of personalStores(gateway.config))
    profiles[dataId] = await (await Profiles.open(gateway, dataId)).find(db, owner);
  return {
    rows,
    attributes: listed?.[0] ?? null,
    devices: await listDevices(gateway, { owner }),
    profiles,
    keys: await ownerKeysOf(db, owner),
    records: await recordsOf(db, owner),
    ...(await recipientsOf(db, await ownerInLog(gateway, owner, live.spellings)).then(
      (recipients) => ({ recipients }),
      (cause: unknown) => {
        if (!skipUnreachable) throw cause;
        return { recipients: [], recipientsUnknown: messageOf(cause) };
      },
    )),
    breaks: await knownBreaks(db),
    erased: await isErased(db, pseudonyms, owner, live.spellings[0]),
    ...(live.dataIds.length > 0 && { live }),
  };
}

async function rowsAbout(source: Source, owner: string): Promise<SourceRow[]> {
  const ownerAt = source.fields.findIndex(({ name }) => name === OWNER_FIELD);
  const found: SourceRow[] = [];
  for (let after: Position | undefined; ;) {
    const { rows, resumeAfter } = await source.read({
      where: [],
      owners: [owner],
      order: { descending: false },
      after,
      limit: BATCH,
    });
    // A live source may give other owners' rows too.
    found.push(...rows.filter(({ values }) => values[ownerAt] === owner));
    if (rows.length < BATCH && !resumeAfter) return found;
    after = resumeAfter ?? { key: rows.at(-1)!.key, value: rows.at(-1)!.place ?? null };
  }
}

/** The same for the owner to keep: with receipts, records, and proofs of each disclosure. */
export async function exportOwner(
  gateway: HoldingsContext & WitnessContext,
  owner: string,
): Promise<Pick<Holdings, 'recipients' | 'breaks'> & Pick<OwnerDisclosures, 'archived'>> {
  const { db, config, clock } = gateway;
  const { records, live, ...holdings } = await holdingsOf(gateway, owner);
  const inLog = await ownerInLog(gateway, owner, live?.spellings);
  await recordAction(gateway, db, 'export-owner', {}, inLog.pseudonym);
  // Without the CA the proofs still lead to the gateway's checkpoint, and verifying says which go no further.
  await countersignNow(gateway).catch(() => undefined);
  return withDisclosures(gateway, inLog, {
    format: OWNER_EXPORT_FORMAT,
    gateway: config.name,
    country: config.country,
    owner,
    exportedAt: formatTime(clock()),
    ...holdings,
    consent: (await consentOf(db, owner, clock())).map(({ until, ...rest }) => ({
      ...rest,
      until: timeOrNull(until),
    })),
    records: records.map((record) => isoRecordOf(config, record)),
    receipts: records.map((record) => signReceipt(gateway, record)),
  });
}
