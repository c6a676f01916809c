import { LRUCache } from 'lru-cache';
import { readArgument } from '../../formats/cells/cell-error.js';
import { destinationsOf, parseCountry } from '../../formats/cells/countries.js';
import { endOf, parsePeriod, type Period } from '../../formats/cells/periods.js';
import { parsePrivacy } from '../../formats/cells/words.js';
import { OTHER_DATA, type RuleTable, TABLE_KINDS, type TableKind } from '../../protocol/messages/basic-policy.js';
import { fold } from '../../protocol/names.js';
import type { Citation, Decision, Question } from '../decision.js';
import { parseExpiry, periodFor, type Periods } from './expiry-cell.js';

/** The tables of one policy folder, and the name by which decisions cite it. */
interface TableLayer {
  folder: string;
  tables: readonly RuleTable[];
}

interface Cell<T> {
  source: Omit<Citation, 'says'>;
  value: T;
}

export interface Limit {
  period: Period;
  citation: Citation;
}

/** All that the tables say to one question, whenever it is asked. */
interface Verdict {
  expiry: Limit[];
  cache: Limit[];
  privacy: { value: boolean; citation: Citation | null };
}

/** Policy tables compiled for deciding. The rows of all layers count together, so each can only tighten the others. */
export class TableSet {
  /** The application types that have tables of their own. */
  readonly types: readonly string[];
  /** The columns of all tables, as they spell them, those of the expiry tables first. */
  readonly dataIds: readonly string[];
  readonly #expiry: Columns<Periods>;
  readonly #privacy: Columns<boolean>;
  readonly #cache: Columns<Period>;
  readonly #verdicts = new LRUCache<string, Verdict>({ max: 50_000 });

  constructor(layers: readonly TableLayer[]) {
    this.types = [...new Set(layers.flatMap(({ tables }) => tables.flatMap(({ type }) => type ?? [])))].sort();
    const all = TABLE_KINDS.flatMap((kind) =>
      layers.flatMap(({ tables }) => tables.filter((table) => table.kind === kind)),
    );
    this.dataIds = [...new Set(all.flatMap(({ columns }) => columns))];

    this.#expiry = new Columns(layers, 'expiry', parseExpiry);
    this.#privacy = new Columns(layers, 'privacy', parsePrivacy);
    this.#cache = new Columns(layers, 'cache', parsePeriod);
  }

  /** What the tables alone say. Only `evaluate` says what a caller gets. */
  decide(question: Question, at: number): Decision {
    const verdict = this.verdict(question);
    const expiry = endsFirst(verdict.expiry, at);
    const cache = endsFirst(verdict.cache, at);
    const allowed = expiry.end > at;
    return {
      allowed,
      expiresAt: allowed ? expiry.end : null,
      privacy: verdict.privacy.value,
      cacheUntil: allowed && cache.end > at ? cache.end : null,
      decidedBy: { expiry: expiry.citation, privacy: verdict.privacy.citation, cache: cache.citation },
    };
  }

  /** The countries and regions that any expiry cell names. */
  get destinations(): string[] {
    return [...new Set(this.#expiry.all().flatMap(({ value }) => [...value.keys()]))];
  }

  /** Every row that speaks to a question, whether or not it wins. */
  rowsFor(question: Question): { expiry: Limit[]; cache: Limit[]; classes: { value: boolean; citation: Citation }[] } {
    const country = readArgument('The country', question.country, parseCountry);
    const destinations = destinationsOf(country);
    return {
      expiry: this.#expiry.cells(question).map(({ source, value }) => {
        const period = periodFor(value, destinations);
        return { period, citation: { ...source, says: `${country} ${period.text}` } };
      }),
      cache: this.#cache
        .cells(question)
        .map(({ source, value }) => ({ period: value, citation: { ...source, says: value.text } })),
      classes: this.#privacy
        .cells(question)
        .map(({ source, value }) => ({ value, citation: { ...source, says: value ? 'Privacy' : 'Non-privacy' } })),
    };
  }

  verdict(question: Question): Verdict {
    const key = JSON.stringify([question.type, question.country, question.dataId]);
    const known = this.#verdicts.get(key);
    if (known) return known;

    const { expiry, cache, classes } = this.rowsFor(question);
    const deciding = classes.find(({ value }) => value) ?? classes[0];
    const privacy = { value: deciding?.value ?? true, citation: deciding?.citation ?? null };

    const verdict = { expiry: contenders(expiry), cache: contenders(cache), privacy };

    this.#verdicts.set(key, verdict);
    return verdict;
  }
}

/** The cells of every table of one kind, parsed and found by data ID. */
class Columns<T> {
  readonly #tables: { type: string | null; columns: Map<string, Cell<T>[]> }[];

  constructor(layers: readonly TableLayer[], kind: TableKind, parse: (text: string) => T) {
    const compile = (folder: string, { file, rows }: RuleTable, column: number): Cell<T>[] =>
      rows.flatMap(({ row, rule, cells }) => {
        const text = cells[column];
        return text ? [{ source: { folder, file, row, rule }, value: parse(text) }] : [];
      });
    this.#tables = layers.flatMap(({ folder, tables }) =>
      tables
        .filter((table) => table.kind === kind)
        .map((table) => ({
          type: table.type === null ? null : fold(table.type),
          columns: new Map(table.columns.map((name, column) => [fold(name), compile(folder, table, column)])),
        })),
    );
  }

  all(): Cell<T>[] {
    return this.#tables.flatMap(({ columns }) => [...columns.values()].flat());
  }

  cells({ type, dataId }: Question): Cell<T>[] {
    return this.#tables
      .filter((table) => table.type === null || table.type === fold(type))
      .flatMap(({ columns }) => columns.get(fold(dataId)) ?? columns.get(OTHER_DATA) ?? []);
  }
}

/** Whatever the start, the row that ends first is the shortest fixed period or the shortest calendar one. */
function contenders(limits: Limit[]): Limit[] {
  let fixed: Limit | undefined;
  let calendar: Limit | undefined;
  for (const limit of limits) {
    const { months, ms } = limit.period;
    if (months === 0 && ms < (fixed?.period.ms ?? Infinity)) fixed = limit;
    if (months > 0 && months < (calendar?.period.months ?? Infinity)) calendar = limit;
  }
  return limits.filter((limit) => limit === fixed || limit === calendar);
}

function endsFirst(limits: Limit[], at: number): { end: number; citation: Citation | null } {
  const ends = limits.map(({ period, citation }) => ({ end: endOf(period, at), citation }));
  return ends.sort((a, b) => a.end - b.end)[0] ?? { end: at, citation: null };
}
