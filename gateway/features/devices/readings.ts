import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import { compareScalars } from '../../../protocol/conditions.js';
import { FLAG, TEXT } from '../../../protocol/input/schema.js';
import { DEVICE_FIELD, type Field, fromValue, OWNER_FIELD, TIME_FIELD, type Value } from '../../../protocol/model.js';
import { IDENTIFIER, lookUp } from '../../../protocol/names.js';
import { digest } from '../../../protocol/suites.js';
import { write } from '../../../runtime/database/database.js';
import { insertRows, rowsOf } from '../../../runtime/database/engine.js';
import { Clause, LIMIT, Where } from '../../../runtime/database/expressions.js';
import type { HasConfig, HasDatabase } from '../../database/context.js';
import { readFact, writeFact } from '../../database/facts.js';
import type { GatewayDatabase } from '../../database/schema.js';
import { readByKeyset } from '../../sources/keyset.js';
import type { SourceKind, SourceSettings } from '../../sources/settings.js';
import type { Batch, LiveSource, Order, ReadRequest, SourceRow } from '../../sources/source.js';
import { checkReadings, keptSince, readingSettings, type ReadingsSetting } from './settings.js';

const COLUMNS = [OWNER_FIELD, DEVICE_FIELD, TIME_FIELD];
const SWEPT_AT_ONCE = 5000;

export const READINGS_KIND: SourceKind<ReadingsSetting> = {
  name: 'devices',
  required: { devices: IDENTIFIER },
  optional: { keep: TEXT, ownersAdd: FLAG },
  check: checkReadings,
  // Readings come all the time, and each would end the cached pages.
  traits: () => ({ neverCached: true }),
  open: (_setting, { db, dataId, fields }) => new Readings(db, dataId, fields),
};

/** One data ID's readings. Cells are stored by name, so the model may gain and lose fields. */
export class Readings implements LiveSource {
  readonly version = 0;
  // The order of arrival is, nearly, that of time.
  readonly keyFields = [TIME_FIELD];

  constructor(
    private readonly db: GatewayDatabase,
    private readonly dataId: string,
    readonly fields: Field[],
  ) {}

  sorts({ field }: Order): boolean {
    return field === undefined || field === OWNER_FIELD || field === TIME_FIELD;
  }

  async head(): Promise<number> {
    return (await readFact(this.db, 'readings')) ?? 0;
  }

  read(request: ReadRequest): Promise<Batch> {
    return readByKeyset(
      {
        key: 'position',
        clause: (owners) =>
          (owners ? new Where(this.db).among(OWNER_FIELD, owners) : new Clause()).and('data_id = ?', this.dataId),
        test: ({ field, operator, value }) => (COLUMNS.includes(field) ? [`${field} ${operator} ?`, value] : ['1 = 1']),
        sorted: (field) => field,
        select: (clause, order, limit) => this.#select(clause, order, limit),
      },
      request,
    );
  }

  async late(seen: number, before: number, limit: number): Promise<[position: number, time: number][]> {
    // "+ 0" keeps the planner off the index of times, which would walk the whole past.
    const text = `select position, time from readings where data_id = ? and position > ? and time + 0 < ? order by position ${LIMIT}`;
    return rowsOf(this.db, text, [this.dataId, seen, before, limit]);
  }

  close(): Promise<void> {
    return Promise.resolve();
  }

  async #select({ text, parameters }: Clause, order: string, limit: number): Promise<SourceRow[]> {
    const statement = `select position, owner, device, time, cells from readings where ${text} order by ${order} ${LIMIT}`;
    const rows = await rowsOf<[number, string, string, number, string]>(this.db, statement, [...parameters, limit]);
    return rows.map(([key, owner, device, time, cells]) => {
      const stored = { ...(JSON.parse(cells) as Record<string, Value>), owner, device };
      return {
        key,
        values: this.fields.map(({ name, type }) =>
          name === TIME_FIELD ? time : (fromValue(lookUp<Value>(stored, name), type) ?? null),
        ),
      };
    });
  }
}

/** A reading that has been checked against the model. */
export interface Reading {
  time: number;
  cells: Record<string, Value>;
  /** Tells apart two readings that are otherwise alike. */
  id: unknown;
}

/** Returns how many were new. Writers take turns, so positions rise in the order of commits. */
export async function storeReadings(
  tx: GatewayDatabase,
  dataId: string,
  device: { id: string; owner: string },
  readings: Reading[],
  now: number,
): Promise<number> {
  // From the clock, so that a restored database gives no position that a subscriber has passed.
  let position = Math.max((await readFact(tx, 'readings')) ?? 0, Math.floor(now) * 1000);
  const rows = readings.map(({ time, cells, id }) => {
    const sorted = Object.entries(cells).sort(([a], [b]) => compareScalars(a, b));
    return [
      ++position,
      dataId,
      device.id,
      device.owner,
      time,
      JSON.stringify(cells),
      digest(JSON.stringify([device.id, id, sorted])).slice(0, 32),
    ];
  });
  await writeFact(tx, 'readings', position);
  return (
    await insertRows(tx, 'readings', ['position', 'data_id', 'device', 'owner', 'time', 'cells', 'digest'], rows, true)
  ).length;
}

export async function sweepReadings({ db, config, clock }: HasDatabase & HasConfig<SourceSettings>): Promise<void> {
  for (const setting of readingSettings(config).filter(({ keep }) => keep !== undefined)) {
    const old = db
      .selectFrom('readings')
      .select('position')
      .where('data_id', '=', setting.dataId)
      .where('time', '<', keptSince(setting, clock()))
      .limit(SWEPT_AT_ONCE);
    while (await old.executeTakeFirst()) {
      await write(db, (tx) => tx.deleteFrom('readings').where('position', 'in', old).execute());
      await yieldToEventLoop();
    }
  }
}
