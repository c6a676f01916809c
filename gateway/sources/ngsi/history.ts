import { extensible, listOf, Schema, TEXT } from '../../../protocol/input/schema.js';
import { OWNER_FIELD, type Value } from '../../../protocol/model.js';
import type { Entity } from '../../../protocol/ngsi.js';
import { digest } from '../../../protocol/suites.js';
import { narrowingsOf } from '../narrowing.js';
import type { RemoteContext } from '../remote.js';
import type { Batch, LiveSource, Order, ReadRequest, SourceRow } from '../source.js';
import { INDEX, NGSI_NAME, ngsiTypeOf } from './entity.js';
import type { HistorySetting } from './kinds.js';
import { NgsiSource } from './ngsi-source.js';
import { anyCaseOf, hasManyCases, spellingsOf } from './owner-spellings.js';

const MOST_RECORDS = 10_000;

interface Series {
  entityId?: string;
  id?: string;
  index: string[];
  attributes: { attrName: string; values: Value[] }[];
}

const answerSchema = new Schema<{ entities: Series[] }>(
  'history',
  extensible({
    entities: listOf(
      extensible(
        { index: listOf(TEXT), attributes: listOf(extensible({ attrName: TEXT, values: { type: 'array' } })) },
        { entityId: TEXT, id: TEXT },
      ),
    ),
  }),
);

/** The records of one entity type in QuantumLeap, in order of time. */
export class History extends NgsiSource implements LiveSource {
  readonly keyFields: string[];
  readonly #timeAt: number;

  constructor(setting: HistorySetting, around: RemoteContext) {
    super(setting.history, setting, around);
    this.#timeAt = this.attributes.indexOf(INDEX);
    // Records of one entity at one time are told apart by all their values.
    this.keyFields = this.fields.map(({ name }) => name);
  }

  sorts({ field, descending }: Order): boolean {
    return !descending && (field === undefined || field === this.fields[this.#timeAt]!.name);
  }

  /**
   * QuantumLeap orders by time alone, and may cut an answer shorter than it was asked to. So the records of an answer's last
   * moment are asked for again, and the end has come only when nothing later follows.
   */
  async read(request: ReadRequest): Promise<Batch> {
    const { query, earliest } = this.#queryFor(request);
    const { after, limit } = request;
    const rows: SourceRow[] = [];
    let from = after ? Number(after.value) : earliest;
    let isFromRecord = after !== undefined;
    for (let wanted = Math.min(limit + 100, MOST_RECORDS); ;) {
      if (from !== undefined) query.set('fromDate', new Date(from).toISOString());
      query.set('limit', String(wanted));
      const batch = await this.#fetch(query);
      const last = batch.at(-1)?.place as number | undefined;
      // It answers a failure of its own database as if there were no records.
      if (last === undefined && isFromRecord) throw this.around.fault('It has lost records that it gave before');
      const oneMoment = batch[0]?.place === last;
      if (oneMoment && batch.length >= wanted) {
        if (wanted === MOST_RECORDS) throw this.around.fault(`It has more than ${MOST_RECORDS} records at one moment`);
        wanted = Math.min(4 * wanted, MOST_RECORDS);
        continue;
      }
      if (from !== undefined && Number(batch[0]?.place) < from) throw this.around.fault('It ignored "fromDate"');
      for (const row of batch) {
        const isWhole = oneMoment || row.place !== last;
        if (isWhole && (!after || row.place !== after.value || row.key > after.key) && rows.push(row) === limit)
          return { rows };
      }
      if (last === undefined) return { rows };
      from = oneMoment ? last + 1 : last;
      isFromRecord = !oneMoment;
    }
  }

  async #fetch(query: URLSearchParams): Promise<SourceRow[]> {
    const { status, json } = await this.call(`/v2/types/${encodeURIComponent(this.type)}`, query);
    if (status === 404 && (json as { error?: unknown } | undefined)?.error === 'Not Found') return [];
    // Since version 1.0.1.
    if (status === 200 && Array.isArray(json) && json.length === 0) return [];
    if (status !== 200 || answerSchema.violations(json).length > 0)
      throw this.around.fault(`It answered with status ${status}, and no history`);
    const copies = new Map<string, number>();
    const rows = (json as { entities: Series[] }).entities.flatMap((series) =>
      series.index.map((_, at) => {
        const row = this.rowOf(this.#entityAt(series, at));
        const key = `${row.key} ${digest(JSON.stringify(row.entity)).slice(0, 16)}`;
        copies.set(key, (copies.get(key) ?? 0) + 1);
        return { ...row, key: `${key} ${copies.get(key)}`, place: row.values[this.#timeAt] };
      }),
    );
    if (rows.some(({ place }) => place === null)) throw this.around.fault('Its index holds something that is no time');
    return rows.sort((a, b) => Number(a.place) - Number(b.place) || (a.key < b.key ? -1 : 1));
  }

  #entityAt({ entityId, id = entityId ?? '', index, attributes }: Series, at: number): Entity {
    const entries = [...attributes, { attrName: INDEX, values: index }].map(({ attrName, values }) => {
      const type = ngsiTypeOf(this.fieldOf(attrName)?.type ?? 'structured');
      return [attrName, { type, value: values[at] ?? null, metadata: {} }] as const;
    });
    return { ...Object.fromEntries(entries), id, type: this.type };
  }

  /** It can filter by id and time only. */
  #queryFor(request: ReadRequest): { query: URLSearchParams; earliest: number | undefined } {
    const query = new URLSearchParams();
    const [starts, ends]: [number[], number[]] = [[], []];
    for (const { field, operator, values } of narrowingsOf(request)) {
      const attribute = this.attributes[this.fields.findIndex(({ name }) => name === field)];
      if (attribute === 'id' && operator === '=' && values.every((id) => isListable(String(id)))) {
        if (field !== OWNER_FIELD) query.set('id', values.join());
        else if (!hasManyCases(values)) query.set('id', spellingsOf(values).filter(isListable).join());
        else query.set('idPattern', anyCaseOf(values) ?? '.*');
      }
      if (attribute !== INDEX || operator === '!=') continue;
      if (!operator.startsWith('<')) starts.push(Math.min(...values.map(Number)));
      if (!operator.startsWith('>')) ends.push(Math.max(...values.map(Number)));
    }
    if (ends.length > 0) query.set('toDate', new Date(Math.min(...ends)).toISOString());
    return { query, earliest: starts.length > 0 ? Math.max(...starts) : undefined };
  }
}

function isListable(id: string): boolean {
  return NGSI_NAME.test(id) && !id.includes(',');
}
