import { codeOf, messageOf } from '../../../protocol/errors.js';
import { type Field, type FieldType, OWNER_FIELD, parseScalar, type Scalar } from '../../../protocol/model.js';
import { Clause } from '../../../runtime/database/expressions.js';
import { readByKeyset } from '../keyset.js';
import type { RemoteContext } from '../remote.js';
import type { Batch, LiveSource, ReadRequest, SourceRow } from '../source.js';
import { type Dialect, MISFIT, testOf } from './dialect.js';
import type { TableSetting } from './kind.js';

/** A table or a view in a database of the local cloud. */
export class LiveTable implements LiveSource {
  readonly version = 0;
  readonly fields: Field[];
  readonly keyFields: string[];
  readonly label: string;
  #dialect: Promise<Dialect> | undefined;

  constructor(
    private readonly setting: TableSetting,
    private readonly password: string | undefined,
    private readonly around: RemoteContext,
  ) {
    this.fields = around.fields;
    this.label = setting.table;
    this.keyFields = this.fields
      .filter((_, index) => around.columns[index]!.toLowerCase() === setting.key.toLowerCase())
      .map(({ name }) => name);
  }

  sorts(): boolean {
    return true;
  }

  async read(request: ReadRequest): Promise<Batch> {
    const { fields, setting, around } = this;
    const dialect = await (this.#dialect ??= this.#connect());
    const table = setting.table
      .split('.')
      .map((part) => dialect.quote(part))
      .join('.');
    // Qualified, so that "order by" means the column and not what is selected under its name.
    const qualified = (name: string): string => `source.${dialect.quote(name)}`;
    const key = qualified(setting.key);
    const columns = around.columns.map(qualified);
    const indexOf = (field: string | undefined): number => fields.findIndex(({ name }) => name === field);
    const sorted = fields.map(({ type }, index) => dialect.sorted(columns[index]!, type));
    const selected = [...sorted, key].map((expression, index) => dialect.selected(expression, columns[index])).join();
    const guards = fields.flatMap(({ type }, index) => dialect.guard?.(columns[index]!, type) ?? []);
    const orderAt = indexOf(request.order.field);

    const select = async ({ text, parameters }: Clause, order: string, limit: number): Promise<SourceRow[]> => {
      // One more than is wanted, to see that no key is repeated across the edge of the batch.
      const statement = `select ${selected} from ${table} source where ${[...guards, text].join(' and ')} order by ${order} limit ${limit + 1}`;
      const rows = await this.#run(dialect, statement, parameters);
      if (rows.some((row) => row.at(-1) === null) || new Set(rows.map((row) => row.at(-1))).size < rows.length)
        throw around.fault(`The column "${setting.key}" is no key: it has an empty, a binary or a repeated value`);
      return rows.slice(0, limit).map((row) => ({
        key: row.at(-1)!,
        place: row[orderAt] === MISFIT && fields[orderAt]!.type !== 'string' ? null : (row[orderAt] ?? null),
        values: fields.map((field, index) => this.#fit(row[index] ?? null, field)),
      }));
    };
    return readByKeyset(
      {
        key,
        clause: (owners) =>
          owners ? new Clause().and(...dialect.among(columns[indexOf(OWNER_FIELD)]!, owners)) : new Clause(),
        test: (condition) =>
          testOf(dialect, columns[indexOf(condition.field)]!, fields[indexOf(condition.field)]!.type, condition),
        sorted: (field) => sorted[indexOf(field)]!,
        select,
      },
      request,
    );
  }

  async close(): Promise<void> {
    await (await this.#dialect)?.close();
  }

  async #connect(): Promise<Dialect> {
    const url = this.setting.database;
    const { connect } = await (url.startsWith('sqlite:')
      ? import('./sqlite.js')
      : url.startsWith('postgres')
        ? import('./postgres.js')
        : import('./mysql.js'));

    return connect({ url, password: this.password, timeoutMs: this.around.timeoutMs, home: this.around.home });
  }

  /** The deadline also covers the wait for a connection. */
  #run(dialect: Dialect, statement: string, parameters: unknown[]): Promise<(Scalar | null)[][]> {
    const { timeoutMs } = this.around;
    const reading = dialect.rows(statement, parameters);
    let deadline: NodeJS.Timeout;
    const late = new Promise<never>(
      (_, reject) =>
        (deadline = setTimeout(reject, timeoutMs, new Error(`It gave no answer within ${timeoutMs / 1000} s`))),
    );
    return Promise.race([reading, late])
      .catch((error: Error) => {
        throw this.around.fault(
          (dialect.isPlain(error) && messageOf(error)) || `The database gave the error ${codeOf(error)}`,
        );
      })
      .finally(() => clearTimeout(deadline));
  }

  /** An error here would tell the caller of a row that it may not see. */
  #fit(cell: Scalar | null, { name, type }: Field): Scalar | null {
    const value = cell === null ? null : parseScalar(spelt(String(cell), type), type);
    if (value === undefined) this.around.misfit(name);
    return value ?? null;
  }
}

/** Every dialect selects a boolean as 0 or 1. Databases write a space for the T, and a zone as +00 or not at all. */
function spelt(text: string, type: FieldType): string {
  if (type === 'boolean') return text.replace(/^0$/, 'false').replace(/^1$/, 'true');
  return type === 'datetime' ? text.replace(' ', 'T').replace(/(T[\d:.]+)(?:\+00)?$/, '$1Z') : text;
}
