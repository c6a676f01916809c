/** A value as a driver gives it. PostgreSQL's are all text. */
export type Cell = string | number | Uint8Array | null;

/** What a column's type means for reading it, whatever a database calls that type. */
export type ColumnKind =
  | 'text'
  /** `char(n)`, whose trailing spaces are no part of the value. */
  | 'padded'
  | 'integer'
  | 'decimal'
  | 'single'
  | 'double'
  | 'boolean'
  /** Selected as binary digits. */
  | 'bits'
  | 'date'
  /** A date and a time without a zone. */
  | 'timestamp'
  /** A moment, which the session shows in UTC. */
  | 'instant'
  | 'uuid'
  | 'json'
  | 'array'
  | 'binary'
  /** SQLite's columns, in which each value has a type of its own. */
  | 'any'
  /** Read by its text: an enumeration, a time of day, an address. */
  | 'other';

/** A column as the database's catalog describes it. */
export interface Column {
  name: string;
  /** Its quoted name in a statement, in which the table is called `source`. */
  sql: string;
  /** Its type as the database writes it. */
  declared: string;
  kind: ColumnKind;
  /** The most digits or characters, where the type has a limit. */
  length?: number;
  /** The most digits after the point, where the type has a limit. */
  scale?: number;
  isNullable: boolean;
  /** Whether it alone has a unique index. */
  isUnique: boolean;
  /** Whether an index begins with it. Undefined in a view, of which the catalog cannot tell. */
  isIndexed?: boolean;
  /** MySQL: the column's own. PostgreSQL and SQLite: that of an index which can find a range of its texts. */
  collation?: string;
}

/** Empty for no value. */
export function textOf(cell: Cell | undefined): string {
  return cell instanceof Uint8Array ? Buffer.from(cell).toString() : String(cell ?? '');
}
