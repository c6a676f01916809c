import type { Operator } from '../../protocol/conditions.js';
import { OWNER_FIELD, type Scalar } from '../../protocol/model.js';
import type { ReadRequest } from './source.js';

/** Longer lists would pass the length that servers allow a URL. */
const MOST_VALUES = 20;

/** A condition that every wanted row meets. With `=`, any one of the values will do. */
export interface Narrowing {
  field: string;
  operator: Operator;
  values: Scalar[];
}

/** NGSI has no "or" but a list of values, so other alternatives are left to the gateway. */
export function narrowingsOf({ where, anyOf = [], owners }: ReadRequest): Narrowing[] {
  const conditions = [
    ...where,
    ...anyOf.flatMap((alternatives) => (alternatives.length === 1 ? alternatives[0]! : [])),
  ];
  const lists = anyOf
    .filter(({ length }) => length > 1)
    .flatMap((alternatives) =>
      alternatives[0]!.flatMap(({ field }) => {
        const values = alternatives.flatMap(
          (all) => all.find((one) => one.field === field && one.operator === '=')?.value ?? [],
        );
        return values.length === alternatives.length ? { field, values } : [];
      }),
    );
  return [
    ...conditions.map(({ field, operator, value }) => ({ field, operator, values: [value] })),
    ...[...lists, ...(owners ? [{ field: OWNER_FIELD, values: owners }] : [])].map((list) => ({
      ...list,
      operator: '=' as const,
    })),
  ].filter(({ values }) => values.length <= MOST_VALUES && values.join().length <= 2000);
}
