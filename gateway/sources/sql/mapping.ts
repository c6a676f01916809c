import type { FieldStyle } from '../../../formats/field-readers.js';
import type { Comparison, Dialect, Sortable } from './dialects/dialect.js';
import type { Column } from './values/column.js';
import { type Convert, converterFor } from './values/convert.js';

/** A field with the name of its column. */
export interface TableField extends FieldStyle {
  column: string;
}

export interface MappedField {
  field: TableField;
  column: Column;
  selected: string;
  /** Selects the bytes of a cell, where they can be many. */
  size: string | undefined;
  convert: Convert;
}

/** How the fields of a data ID are read from a table, while its columns stay as they are. */
export class Mapping {
  readonly fields: MappedField[];
  readonly keyColumn: Column;
  readonly key: Required<Sortable>;
  readonly #comparisons: Comparison[] = [];

  constructor(
    readonly dialect: Dialect,
    fields: readonly TableField[],
    key: string,
  ) {
    this.keyColumn = dialect.column(key);
    this.key = dialect.key(this.keyColumn);
    this.fields = fields.map((field) => {
      const column = dialect.column(field.column);
      const [selected, size] = [dialect.selected(column, field.type), dialect.size(column, field.type)];
      return { field, column, selected, size, convert: converterFor(column.kind, field) };
    });
  }

  /** -1 where there is no such field. */
  indexOf(name: string | undefined): number {
    return this.fields.findIndex(({ field }) => field.name === name);
  }

  comparison(index: number): Comparison {
    const { column, field } = this.fields[index]!;
    return (this.#comparisons[index] ??= this.dialect.comparison(column, field, index));
  }
}
