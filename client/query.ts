import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { parseCondition } from '../protocol/conditions.js';
import { detailsOf, SekishoError } from '../protocol/errors.js';
import { closed, FLAG, Schema, TEXT } from '../protocol/input/schema.js';
import type { DirectoryEntry } from '../protocol/messages/directory.js';
import { type Selection, selectionSchema } from '../protocol/messages/get-data.js';
import type { Field } from '../protocol/model.js';
import { type Access, AccessKeeper } from './access.js';
import { gatewaysFor } from './gateways.js';
import { getPage, type OpenedPage } from './get-page.js';
import { compareBy, mergeInOrder, takeTurns } from './merge.js';
import { PageStream } from './page-stream.js';
import { PartialResultError, type QueryOptions, type QueryResult, type Row, type SourceReport } from './results.js';
import { patiently } from './session.js';
import { VIA } from './via.js';

const TEXTS = { type: 'array', items: TEXT };

// A misspelt option must not pass for "no filter".
const optionsSchema = new Schema<QueryOptions>(
  'query',
  closed(
    {},
    {
      where: TEXTS,
      owners: TEXTS,
      fields: TEXTS,
      order: TEXT,
      descending: FLAG,
      limit: { type: 'integer', minimum: 0 },
      from: { ...TEXTS, type: ['string', 'array'] },
      cache: FLAG,
      pageSize: { type: 'integer' },
      allowPartial: FLAG,
      via: VIA,
      emergency: closed({ owner: TEXT, reason: TEXT }),
    },
  ),
);

const ORIGIN_FIELDS = ['_gateway', '_country'];

export class Query implements QueryResult {
  sources: SourceReport[] = [];
  fields: Field[] = [];
  readonly requestId: string = randomUUID();
  #begun = false;

  constructor(
    private readonly keeper: Pick<AccessKeeper, 'get'>,
    private readonly dataId: string,
    private readonly options: QueryOptions,
    /** Makes its rows each gateway's groups. */
    private readonly aggregate?: Selection['aggregate'],
  ) {}

  async *[Symbol.asyncIterator](): AsyncGenerator<Row> {
    if (this.#begun) throw new SekishoError('query-invalid', 'A result can be read once. Call query() again.');
    this.#begun = true;
    const {
      order,
      descending = false,
      limit = Infinity,
      allowPartial,
    } = optionsSchema.check(this.options, 'query-invalid');
    const { selection, borrowed } = toSelection(this.dataId, this.options, this.aggregate);
    const access = await this.keeper.get(this.requestId);
    const gateways = gatewaysFor(access, this.dataId, this.options.from);
    if (limit === 0) return;

    const leaving = new AbortController();
    setMaxListeners(0, leaving.signal);
    try {
      const streams = gateways.map((gateway) => this.#stream(gateway, access, selection, leaving.signal));
      this.sources = streams.map(({ report }) => report);
      const started = await Promise.all(
        streams.map(async (stream) => ({ rows: await stream.next(), next: () => stream.next() })),
      );
      // One gateway's rules may hide a field that another's do not.
      const fields = [
        ...new Map(streams.flatMap((stream) => stream.fields ?? []).map((field) => [field.name, field])).values(),
      ];
      if (!streams.some((stream) => stream.fields)) throw noneAnswered(this.sources);
      this.fields = fields.filter(({ name }) => name !== borrowed);

      const type = fields.find(({ name }) => name === order)?.type;
      let left = limit;
      for await (const rows of order === undefined
        ? takeTurns(started)
        : mergeInOrder(started, compareBy(order, type, descending))) {
        for (const row of rows.slice(0, left)) {
          if (borrowed !== undefined) delete row[borrowed];
          yield row;
        }
        if ((left -= rows.length) <= 0) break;
      }
    } finally {
      leaving.abort();
    }
    if (!allowPartial && this.sources.some(({ error }) => error)) throw new PartialResultError(this.sources);
  }

  #stream(
    gateway: DirectoryEntry,
    { session, tokens, directory: { address } }: Access,
    selection: Selection,
    signal: AbortSignal,
  ): PageStream {
    const { cache = true, limit = Infinity, via } = this.options;
    const fetchPage = (cursor: string | undefined, wanted: number): Promise<OpenedPage> => {
      const query = { ...selection.query, cursor, pageSize: Math.min(selection.query.pageSize, wanted) };
      const order = {
        gateway,
        address,
        selection: { ...selection, query },
        cache,
        via,
        requestId: this.requestId,
        signal,
      };
      return patiently(session, () => getPage(session, tokens, order));
    };
    return new PageStream(gateway, fetchPage, limit);
  }
}

/** `borrowed` is the ordering field, where it is fetched only so that the gateways' rows can be merged. */
function toSelection(
  dataId: string,
  options: QueryOptions,
  aggregate: Selection['aggregate'],
): { selection: Selection; borrowed?: string } {
  const { where = [], owners = [], order, descending, pageSize, emergency } = options;
  const asked = [...new Set(options.fields)].filter((name) => !ORIGIN_FIELDS.includes(name));
  if (asked.length === 0 && options.fields?.length) {
    throw new SekishoError(
      'query-invalid',
      'Name at least one field of the model. Every row has _gateway and _country.',
    );
  }
  const borrowed = asked.length > 0 && order !== undefined && !asked.includes(order) ? order : undefined;
  const fields = borrowed === undefined ? asked : [...asked, borrowed];
  const query = { where, fields, order, descending, pageSize };
  const selection = selectionSchema.check(
    { dataId, ownerAttributes: owners, query, ...(emergency && { emergency }), ...(aggregate && { aggregate }) },
    'query-invalid',
  );
  for (const condition of [...where, ...owners]) parseCondition(condition);
  return { selection, borrowed };
}

/** Where one gateway refused and another was down, trying again may help, so being down is what is reported. */
function noneAnswered(sources: readonly { error?: SekishoError }[]): SekishoError {
  const errors = sources.flatMap(({ error }) => error ?? []);
  const leading = errors.find(({ kind }) => kind === 'unreachable') ?? errors[0]!;
  return new SekishoError(leading.code, errors.map(({ message }) => message).join('\n'), {
    cause: leading,
    ...detailsOf(leading),
  });
}
