import { readArgument } from '../formats/cells/cell-error.js';
import { destinationsOf, parseCountry } from '../formats/cells/countries.js';
import { endOf, parsePeriod, type Period } from '../formats/cells/periods.js';
import { parsePrivacy } from '../formats/cells/words.js';
import {
  OTHER_DATA,
  type RuleTable,
  TABLE_KINDS,
  type TableKind,
  type XacmlFile,
} from '../protocol/messages/basic-policy.js';
import type { Rule } from '../protocol/messages/rules.js';
import { fold } from '../protocol/names.js';
import type { Citation, Decision, Question, RuledQuestion } from './decision.js';
import { AUTHENTICATION } from './rules/context.js';
import { describeRuling } from './rules/describe.js';
import { Rulebook } from './rules/rulebook.js';
import { parseExpiry, periodFor, type Periods } from './tables/expiry-cell.js';
import type { XacmlQuestion } from './xacml/attributes.js';
import { XacmlGate } from './xacml/gate.js';
import { obligedEnd } from './xacml/obligations.js';

/** The tables of one policy folder, and the name by which decisions cite it. */
export interface PolicyLayer {
  folder: string;
  tables: readonly RuleTable[];
  rules?: readonly Rule[];
  xacml?: readonly XacmlFile[];
}

/** What holds of a source whatever the tables say. */
export interface SourceNature {
  alwaysPrivacy: boolean;
  neverCached: boolean;
}

export type FullQuestion = RuledQuestion & XacmlQuestion & { source?: SourceNature };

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

const REMEMBERED = 50_000;

/** Policy tables compiled for deciding. The rows of all layers count together, so each can only tighten the others. */
export class Policy {
  readonly rulebook: Rulebook;
  readonly xacml: XacmlGate;
  /** The application types that have tables of their own. */
  readonly types: readonly string[];
  /** The columns of all tables, as they spell them, those of the expiry tables first. */
  readonly dataIds: readonly string[];
  readonly #expiry: Columns<Periods>;
  readonly #privacy: Columns<boolean>;
  readonly #cache: Columns<Period>;
  readonly #verdicts = new Map<string, Verdict>();

  constructor(layers: readonly PolicyLayer[]) {
    this.types = [...new Set(layers.flatMap(({ tables }) => tables.flatMap(({ type }) => type ?? [])))].sort();
    const all = TABLE_KINDS.flatMap((kind) =>
      layers.flatMap(({ tables }) => tables.filter((table) => table.kind === kind)),
    );
    this.dataIds = [...new Set(all.flatMap(({ columns }) => columns))];
    this.rulebook = new Rulebook(layers);
    this.xacml = new XacmlGate(layers);
    this.#expiry = new Columns(layers, 'expiry', parseExpiry);
    this.#privacy = new Columns(layers, 'privacy', parsePrivacy);
    this.#cache = new Columns(layers, 'cache', parsePeriod);
  }

  /** The tables, the rules and the XACML together, for an application with a certificate unless the question says otherwise. */
  judge(question: FullQuestion, at: number): Decision {
    const decision = this.decide(question, at);
    const country = readArgument('The country', question.country, parseCountry);
    const { authentication = AUTHENTICATION.certificate, roles = [], source } = question;
    const asked = { ...question, country, authentication, roles: [...new Set(['application', ...roles])] };
    const wanted = question.action ?? 'read';
    // An emergency overrides no rule for reading.
    const deed = wanted === 'emergency' && this.rulebook.rule(asked, 'read', at).denial !== undefined ? 'read' : wanted;
    const ruling = this.rulebook.rule(asked, deed, at);
    const rules = describeRuling(ruling, deed);
    const gated = this.xacml.rule(asked, deed, at);
    rules.denial ??= gated.denial ?? null;
    rules.hide = [...new Set([...rules.hide, ...gated.hide])];
    rules.decidedBy = [...rules.decidedBy, ...gated.decidedBy];
    decision.privacy ||= gated.privacy || source?.alwaysPrivacy === true;
    decision.expiresAt &&= Math.min(decision.expiresAt, obligedEnd(gated, at));
    if (ruling.changeable || gated.changeable || source?.neverCached || deed === 'emergency')
      decision.cacheUntil = null;
    if (rules.denial !== null) return { ...decision, allowed: false, expiresAt: null, cacheUntil: null, rules };
    return rules.decidedBy.length > 0 ? { ...decision, rules } : decision;
  }

  /** The tables alone. */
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

  /** The countries and groups that any expiry cell names. */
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
    if (this.#verdicts.size >= REMEMBERED) this.#verdicts.clear();
    this.#verdicts.set(key, verdict);
    return verdict;
  }
}

/** The cells of every table of one kind, parsed and found by data ID. */
class Columns<T> {
  readonly #tables: { type: string | null; columns: Map<string, Cell<T>[]> }[];

  constructor(layers: readonly PolicyLayer[], kind: TableKind, parse: (text: string) => T) {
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
