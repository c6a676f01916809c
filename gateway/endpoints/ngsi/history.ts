import { LIMITS } from '../../../protocol/limits.js';
import type { Value } from '../../../protocol/model.js';
import type { Entity } from '../../../protocol/ngsi.js';
import { type Answer, jsonAnswer } from '../../../runtime/https/main-routes.js';
import type { MaskedRow } from '../../enforcement/index.js';
import { attributeOf, attributesOf, INDEX, scalarOf } from '../../sources/ngsi/entity.js';
import { History } from '../../sources/ngsi/history.js';
import { ambiguous, badRequest, NgsiError } from './errors.js';
import type { NgsiRequest } from './request.js';
import { find, type Naming, namingIn } from './search.js';

export interface HistoryPath {
  of: 'entities' | 'types';
  /** The entity's id, or the type. */
  name: string;
  attribute?: string;
  /** The `/value` variant, which leaves out what the path has said. */
  bare: boolean;
}

/** QuantumLeap's reads of one entity and of one type. */
export async function getHistory(request: NgsiRequest, { of, name, attribute, bare }: HistoryPath): Promise<Answer> {
  request.options();
  const naming =
    of === 'types' ? { ...namingIn(request), types: [name] } : { ids: [name], types: request.list('type') };
  const records = await recordsOf(request, naming);
  const asked = attribute === undefined ? request.list('attrs') : [attribute];
  const names = [...new Set(records.flatMap((record) => attributesOf(record).map(([held]) => held)))]
    .filter((held) => held !== INDEX && (asked?.includes(held) ?? true))
    .sort();
  if (names.length === 0) throw new NgsiError('Not Found', 'No records were found for such query.');
  if (records.some(({ type }) => type !== records[0]!.type)) throw ambiguous();

  const seriesOf = (own: Entity[]): object => {
    const values = (held: string): Value[] => own.map((record) => attributeOf(record, held)?.value ?? null);
    const index = own.map((record) => new Date(timeOf(record)).toISOString().replace('Z', '+00:00'));
    return attribute === undefined
      ? { index, attributes: names.map((attrName) => ({ attrName, values: values(attrName) })) }
      : { index, values: values(attribute) };
  };
  const { type } = records[0]!;
  // Versions of QuantumLeap differ in which pair of names they use.
  const heading = { entityType: type, type, ...(attribute !== undefined && { attrName: attribute }) };
  if (of === 'entities')
    return jsonAnswer(bare ? seriesOf(records) : { entityId: name, id: name, ...heading, ...seriesOf(records) });
  const byId = new Map<string, Entity[]>();
  for (const record of records) (byId.get(record.id) ?? byId.set(record.id, []).get(record.id)!).push(record);
  const entities = [...byId.keys()].sort().map((id) => ({ entityId: id, ...seriesOf(byId.get(id)!) }));
  return jsonAnswer(bare ? { values: entities } : { ...heading, entities });
}

async function recordsOf(request: NgsiRequest, naming: Naming): Promise<Entity[]> {
  const most = LIMITS.pageRows;
  const bounds = Object.entries({ fromDate: '>=', toDate: '<=' }).flatMap(([parameter, operator]) => {
    // An unescaped "+" in a zone has become a space.
    const value = request.text(parameter)?.replace(' ', '+');
    const time = value === undefined ? null : scalarOf({ type: 'DateTime', value }, 'datetime');
    if (time === undefined) throw badRequest(`${parameter} must be a time such as 2027-01-31T09:30:00Z.`);
    return time === null ? [] : operator + new Date(time).toISOString();
  });
  const scope = request.inScope(History);
  const fromEnd = request.text('lastN') !== undefined;
  const byTime = (a: MaskedRow, b: MaskedRow): number => (timeOf(a.entity!) - timeOf(b.entity!)) * (fromEnd ? -1 : 1);
  const { rows } = await find(request, scope, {
    namings: [naming],
    queryOf({ source }) {
      const time = source.fieldOf(INDEX)!.name;
      return { order: time, where: bounds.map((bound) => time + bound) };
    },
    window: {
      offset: request.number('offset', 0, 1e9),
      limit: Math.min(request.number('limit', most, most), request.number('lastN', most, most)),
      count: false,
      compare:
        fromEnd || scope.filter(({ source }) => naming.types?.includes(source.type) ?? true).length > 1
          ? byTime
          : undefined,
    },
  });
  const records = rows.map(({ entity }) => entity!);
  return fromEnd ? records.reverse() : records;
}

function timeOf(record: Entity): number {
  return Number(scalarOf(attributeOf(record, INDEX)!, 'datetime'));
}
