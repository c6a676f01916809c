import type { Alternatives } from '../../../protocol/conditions.js';
import { OWNER_FIELD } from '../../../protocol/model.js';
import {
  type AccessRequest,
  collectWindow,
  type EndpointSelection,
  release,
  type RowWindow,
  type Window,
} from '../../enforcement/index.js';
import { BUILT_INS } from '../../sources/ngsi/entity.js';
import type { SourceRow } from '../../sources/source.js';
import { badRequest } from './errors.js';
import type { Patterns } from './patterns.js';
import { checkName, type NgsiRequest, type Served } from './request.js';
import type { Statement } from './statements.js';

/** Entities by id and type. What is left out is any. */
export interface Naming {
  ids?: string[];
  idPattern?: string;
  types?: string[];
  typePattern?: string;
}

export interface Search {
  /** Any one will do. */
  namings: Naming[];
  statements?: Statement[];
  /** The attributes by which it sorts. */
  sortsBy?: string[];
  /** What else each data ID's query says. */
  queryOf?: (served: Served) => Partial<EndpointSelection['query']>;
  window: Window;
  /** For a subscription: the entities that the broker has sent, and which of them, as the caller sees them, are news. */
  notified?: { rows: SourceRow[]; isNews: (row: SourceRow, fits: boolean) => boolean };
}

const ANY_ID = /^\^?\.[*+]\$?$/;

/** Turns an NGSI search into a call of enforcement. */
export async function find(
  { gateway, principal, patterns }: Pick<NgsiRequest, 'gateway' | 'principal' | 'patterns'>,
  scope: Served[],
  { namings, statements = [], sortsBy = [], queryOf, window, notified }: Search,
): Promise<RowWindow> {
  const tests = namings.map(({ ids, idPattern, types, typePattern }) => ({
    ids,
    narrowsIds: ids !== undefined || !ANY_ID.test(idPattern ?? '.*'),
    hasId: testOf(ids, idPattern, 'id', patterns),
    hasType: testOf(types, typePattern, 'type', patterns),
  }));
  // The first read fills the window where nothing is withheld.
  const pageSize = window.count || window.compare ? 1000 : Math.max(1, window.offset + window.limit - 1);
  const selections = scope.flatMap((served): EndpointSelection[] => {
    const { dataId, source } = served;
    const own = tests.filter(({ hasType }) => hasType(source.type));
    if (own.length === 0) return [];
    const named = [...statements.map(({ attribute }) => attribute), ...sortsBy];
    const builtIn = named.find((name) => BUILT_INS.includes(name) && !source.fieldOf(name));
    if (builtIn)
      throw badRequest(`The model has no ${builtIn} for the type ${source.type}, so it can neither filter nor sort.`);
    const idField = source.fieldOf('id')!.name;
    const byId: Alternatives[] = own.every(({ ids }) => ids)
      ? [own.flatMap(({ ids }) => ids!.map((value) => [{ field: idField, operator: '=' as const, value }]))]
      : [];
    const hintsOf = (some: Statement[]): Alternatives[] =>
      some.flatMap((one) => [source.fieldOf(one.attribute) ?? []].flat().flatMap((field) => one.hintsFor(field)));
    const onOwner = statements.filter(({ attribute }) => source.fieldOf(attribute)?.name === OWNER_FIELD);
    const byName = [...byId, ...hintsOf(onOwner)];
    // That a named entity does not match tells of its owner too, so it is read either way. Only a count is worth a search for a pattern.
    const asksByName =
      !notified &&
      onOwner.length < statements.length &&
      source.fields.some(({ name }) => name === OWNER_FIELD) &&
      (window.count
        ? onOwner.length > 0 || own.some(({ narrowsIds }) => narrowsIds)
        : byName.some((alternatives) => alternatives.flat().every(({ operator }) => operator === '=')));
    const isNamed = ({ entity }: SourceRow): boolean =>
      own.some(({ hasId }) => hasId(entity!.id)) && onOwner.every((statement) => statement.holds(entity!));
    const search: EndpointSelection['search'] = {
      uses: ['id', ...named].flatMap((name) => source.fieldOf(name)?.name ?? []),
      hints: asksByName ? byName : [...byId, ...hintsOf(statements)],
      names: asksByName ? isNamed : undefined,
      matches(row) {
        const entity = row.entity!;
        const fits =
          own.some(({ hasId }) => hasId(entity.id)) && statements.every((statement) => statement.holds(entity));
        return notified ? notified.isNews(row, fits) : fits;
      },
    };
    return [
      {
        dataId,
        ownerAttributes: [],
        query: { where: [], fields: [], descending: false, pageSize, ...queryOf?.(served) },
        search,
      },
    ];
  });
  if (selections.length === 0) return { parts: [], rows: [] };
  const request: AccessRequest = {
    endpoint: 'ngsi',
    principal,
    selections,
    given: notified?.rows,
    ifEmpty: notified && 'record-under-quota',
  };
  return (await release(gateway.enforcer, request, { action: 'read', start: (reads) => collectWindow(reads, window) }))
    .answer;
}

export function countOf({ parts }: RowWindow): number {
  return parts.reduce((sum, { counted = 0 }) => sum + counted, 0);
}

/** Entities as a request's body names them. */
export function namingsOf(
  entities: { id?: string; idPattern?: string; type?: string; typePattern?: string }[],
): Naming[] {
  const listed = (name: string | undefined): string[] | undefined => (name === undefined ? undefined : [name]);
  return entities.map(({ id, type, ...patterns }) => ({ ids: listed(id), types: listed(type), ...patterns }));
}

export function namingIn(request: NgsiRequest): Naming {
  return {
    ids: request.list('id'),
    idPattern: request.text('idPattern'),
    types: request.list('type'),
    typePattern: request.text('typePattern'),
  };
}

function testOf(
  names: string[] | undefined,
  pattern: string | undefined,
  what: string,
  patterns: Patterns,
): (name: string) => boolean {
  if (names && pattern !== undefined) throw badRequest(`Give ${what} or ${what}Pattern, not both.`);
  const listed = names && new Set(names.map((name) => checkName(name, `An entity's ${what}`)));
  return pattern === undefined ? (name) => listed?.has(name) ?? true : patterns.parse(pattern);
}
