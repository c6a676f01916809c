import { closed, FLAG, listOf, Schema, TEXT } from '../../protocol/input/schema.js';
import { LIMITS } from '../../protocol/limits.js';
import { IDENTIFIER } from '../../protocol/names.js';
import type { Analysis } from './types.js';

const some = (items: object, most: number): object => ({ ...listOf(items, most), minItems: 1, uniqueItems: true });
const ROWS = {
  where: listOf(TEXT),
  owners: listOf(TEXT),
  from: { ...listOf(TEXT), type: ['string', 'array'] },
  via: TEXT,
};
const OF_FIELD = { dataId: IDENTIFIER, field: IDENTIFIER };
const BY = { ...listOf(TEXT, LIMITS.groupKeys), uniqueItems: true };
const SIDE = { type: 'integer', minimum: 2, maximum: 30 };

const MEMBERS: Record<Analysis['kind'], [needed: Record<string, object>, optional: Record<string, object>]> = {
  stats: [OF_FIELD, { ...ROWS, by: BY }],
  quantiles: [OF_FIELD, { ...ROWS, by: BY, at: some({ type: 'number', minimum: 0, maximum: 1 }, 101) }],
  correlation: [{ x: closed(OF_FIELD, ROWS), y: closed(OF_FIELD, ROWS), on: some(TEXT, LIMITS.groupKeys) }, {}],
  map: [
    { dataId: IDENTIFIER, fields: some(IDENTIFIER, 32) },
    { ...ROWS, width: SIDE, height: SIDE, seed: { type: 'integer', minimum: 0, maximum: 2 ** 32 - 1 } },
  ],
};

export const analysisSchema = new Schema<Analysis>('analysis', {
  type: 'object',
  required: ['kind'],
  properties: { kind: { enum: Object.keys(MEMBERS) } },
  allOf: Object.entries(MEMBERS).map(([kind, [needed, optional]]) => ({
    if: { required: ['kind'], properties: { kind: { const: kind } } },
    then: closed(needed, { ...optional, kind: {}, allowPartial: FLAG }),
  })),
});
