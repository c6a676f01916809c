import { SekishoError } from '../protocol/errors.js';
import type { DirectoryEntry } from '../protocol/messages/directory.js';
import type { Page } from '../protocol/messages/get-data.js';
import type { Field } from '../protocol/model.js';
import { sumUnreadable } from '../protocol/unreadable.js';
import type { OpenedPage } from './get-page.js';
import type { Row, SourceReport } from './results.js';

type FetchPage = (cursor: string | undefined, wanted: number) => Promise<OpenedPage>;
type Outcome = { page: OpenedPage } | { error: unknown };

/** One gateway's pages, each fetched while the one before it is being used. */
export class PageStream {
  readonly report: SourceReport;
  /** Known once a page has been taken. */
  fields: Field[] | undefined;
  #coming: Promise<Outcome> | undefined;
  #wanted: number;

  /** It never asks for more than `limit` rows: a row that is fetched is disclosed, whether or not it is used. */
  constructor(
    { name, country }: DirectoryEntry,
    private readonly fetchPage: FetchPage,
    limit: number,
  ) {
    this.report = { gateway: name, country, status: 'ok', cached: false };
    this.#wanted = limit;
    this.#fetch(undefined);
  }

  /** The next page's rows, or undefined at the end. A gateway that refuses or is down ends early, and the report says so. */
  async next(): Promise<Row[] | undefined> {
    const outcome = await this.#coming;
    this.#coming = undefined;
    if (!outcome) return undefined;
    if ('error' in outcome) return this.#fail(outcome.error);

    const { fields, rows, next, cached, withheld, asOf, stale = false, unreadable } = outcome.page;
    const { report } = this;
    if (withheld) report.withheld = true;
    // A gateway of release 1 tells neither.
    if (asOf !== undefined) {
      if (report.asOf === undefined || Date.parse(asOf) < Date.parse(report.asOf)) report.asOf = asOf;
      report.stale = stale || report.stale === true;
    }
    if (unreadable) report.unreadable = sumUnreadable([report.unreadable, unreadable]);
    report.cached = cached && (report.cached || !this.fields);
    this.fields = fields;
    this.#wanted -= rows.length;
    if (next !== null && this.#wanted > 0) this.#fetch(next);
    return rowsOfPage({ fields, rows }, report);
  }

  #fetch(cursor: string | undefined): void {
    this.#coming = this.fetchPage(cursor, this.#wanted).then(
      (page) => ({ page }),
      (error: unknown) => ({ error }),
    );
  }

  /** A wrong query or a forged answer is not one gateway's absence: it ends the whole query. */
  #fail(error: unknown): undefined {
    if (!(error instanceof SekishoError) || (error.kind !== 'refused' && error.kind !== 'unreachable')) throw error;
    Object.assign(this.report, { status: error.kind, cached: false, error });
    return undefined;
  }
}

export function rowsOfPage(
  { fields, rows }: Pick<Page, 'fields' | 'rows'>,
  { gateway, country }: { gateway: string; country: string },
): Row[] {
  return rows.map((values) => {
    const row = {} as Row;
    for (const [index, { name }] of fields.entries()) row[name] = values[index] ?? null;
    row._gateway = gateway;
    row._country = country;
    return row;
  });
}
