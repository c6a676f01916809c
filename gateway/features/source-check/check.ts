import type { ListedIds } from '../../../formats/field-readers.js';
import { readRecords, type RecordFile } from '../../../formats/records.js';
import { messageOf, SekishoError } from '../../../protocol/errors.js';
import { InputError } from '../../../protocol/input/issues.js';
import { suggest } from '../../../protocol/input/suggest.js';
import { type Field, listFields, OWNER_FIELD } from '../../../protocol/model.js';
import type { HasConfig, HasDatabase } from '../../database/context.js';
import type { HasPseudonyms } from '../../secrets/pseudonyms.js';
import { matchingFiles } from '../../sources/files/matching.js';
import { type FileSettings, OWNER_LIST, recordFiles } from '../../sources/files/settings.js';
import type { Position, Source, SourceRow, Sources } from '../../sources/source.js';
import { DatabaseFault } from '../../sources/sql/database.js';
import type { Run } from '../../sources/sql/dialects/dialect.js';
import { openTable, type TableSetting } from '../../sources/sql/kind.js';
import type { Mapping } from '../../sources/sql/mapping.js';
import { sampleOf } from '../../sources/sql/sample.js';
import { counted, error, type Finding } from './finding.js';
import { ownerFindings } from './owner-findings.js';
import { indexFindings, keyFindings, missingColumns, spellingFindings, typeFindings } from './table-findings.js';

/** Counting a large table's keys takes longer than a page may. */
const STATEMENT_MS = 10 * 60_000;
const BATCH = 2000;
const MOST_SPELLINGS = 10_000;

type Context = HasDatabase & HasPseudonyms & HasConfig<FileSettings> & { home: string; openSources: () => Sources };

export interface CheckOptions {
  /** The most rows of a live source to read. A file is read whole, as it must be to load. */
  rows: number;
  onProgress(dataId: string, rows: number): void;
}

export interface SourceCheck {
  dataId: string;
  /** How many were read. */
  rows: number;
  /** Whether those were all. */
  complete: boolean;
  findings: Finding[];
}

/** Reads these sources, or all, as the gateway would, and says what is wrong with each. Nothing is changed. */
export async function* checkSourcesOf(
  gateway: Context,
  wanted: readonly string[],
  options: CheckOptions,
): AsyncGenerator<SourceCheck> {
  const { config, home } = gateway;
  const files = recordFiles(config, home);
  const all = [...Object.keys(config.data), ...(files.has(OWNER_LIST) ? [OWNER_LIST] : [])];
  const unknown = wanted.find((dataId) => !all.includes(dataId));
  if (unknown !== undefined)
    throw new SekishoError('input-invalid', `${config.name} has no source of "${unknown}". ${suggest(unknown, all)}`);

  for (const dataId of wanted.length > 0 ? wanted : all) {
    const [file, setting] = [files.get(dataId), config.data[dataId]];
    const survey = new Survey(file?.columns ?? listFields(config.model[dataId]!), options.rows, (rows) =>
      options.onProgress(dataId, rows),
    );
    const findings: Finding[] = [];
    try {
      if (file) await surveyFiles(file, survey, findings);
      else if ('database' in setting!) await surveyTable(setting as TableSetting, home, survey, findings);
      else await surveyOther(gateway.openSources(), dataId, survey, findings);
    } catch (cause) {
      findings.push(...faultsOf(cause));
    }
    if (dataId !== OWNER_LIST) findings.push(...(await ownerFindings(gateway, dataId, survey.owners)));
    yield { dataId, rows: survey.rows, complete: survey.isComplete, findings };
  }
}

/** What a reading of a source has shown. */
class Survey {
  rows = 0;
  isComplete = false;
  readonly owners = new Set<string>();
  /** Owners' ids that the source does not spell canonically. */
  readonly spellings = new Set<string>();
  /** By the index of the field. */
  readonly unreadable: number[];
  readonly #ownerAt: number;

  constructor(
    readonly fields: Field[],
    private readonly most: number,
    private readonly onProgress: (rows: number) => void,
  ) {
    this.#ownerAt = fields.findIndex(({ name }) => name === OWNER_FIELD);
    this.unreadable = fields.map(() => 0);
  }

  add(rows: readonly Omit<SourceRow, 'key'>[]): void {
    for (const { values, unreadable = [], ownerAsWritten } of rows) {
      const owner = values[this.#ownerAt];
      if (typeof owner === 'string') this.owners.add(owner);
      if (owner && ownerAsWritten && this.spellings.size < MOST_SPELLINGS) this.spellings.add(ownerAsWritten);
      for (const index of unreadable) this.unreadable[index]!++;
    }
    this.onProgress((this.rows += rows.length));
  }

  async read(source: Source): Promise<void> {
    for (let after: Position | undefined; !this.isComplete && this.rows < this.most;) {
      const limit = Math.min(BATCH, this.most - this.rows);
      const { rows, resumeAfter } = await source.read({ where: [], order: { descending: false }, after, limit });
      this.add(rows);
      this.isComplete = rows.length < limit && !resumeAfter;
      if (!this.isComplete) after = resumeAfter ?? { key: rows.at(-1)!.key, value: rows.at(-1)!.place ?? null };
    }
  }
}

async function surveyFiles(spec: RecordFile, survey: Survey, findings: Finding[]): Promise<void> {
  const listed: ListedIds = new Map();
  for (const file of await matchingFiles(spec.file)) {
    try {
      for await (const records of readRecords({ ...spec, file }, undefined, { listed }))
        survey.add(records.map((values) => ({ values })));
    } catch (cause) {
      findings.push(...faultsOf(cause));
    }
  }
  survey.isComplete = findings.length === 0;
}

async function surveyTable(setting: TableSetting, home: string, survey: Survey, findings: Finding[]): Promise<void> {
  const fault = (cause: string): SekishoError => new SekishoError('source-unavailable', cause);
  const table = openTable(setting, { home, fields: survey.fields, fault, misfit: () => undefined }, STATEMENT_MS);
  try {
    const [mapping, { run }] = [await table.mapping(), table.database];
    if (findings.push(...(await missingColumns(mapping, run))) > 0) return;
    const hasKey = findings.push(...(await keyFindings(mapping, run))) === 0;
    findings.push(...indexFindings(mapping));
    if (hasKey) await survey.read(table);
    else survey.add(await ownersIn(mapping, run));
    for (const [index, field] of mapping.fields.entries())
      findings.push(...(await typeFindings(mapping, run, field, hasKey ? survey.unreadable[index] : undefined)));
    findings.push(...(await spellingFindings(mapping, run, survey.spellings)));
  } finally {
    await table.close();
  }
}

/** Without a key there are no pages, so only the first rows' owners are looked at. */
async function ownersIn(mapping: Mapping, run: Run): Promise<Omit<SourceRow, 'key'>[]> {
  const owner = mapping.fields[mapping.indexOf(OWNER_FIELD)];
  const cells = owner ? await sampleOf(run, mapping.dialect, owner.column, 'string') : [];
  return cells.map((cell) => ({
    values: mapping.fields.map((field) => (field === owner ? (field.convert(cell) ?? null) : null)),
  }));
}

async function surveyOther(sources: Sources, dataId: string, survey: Survey, findings: Finding[]): Promise<void> {
  try {
    await survey.read(sources.live(dataId)!);
  } finally {
    await sources.close();
  }
  for (const [index, { name, type }] of survey.fields.entries())
    if (survey.unreadable[index]! > 0)
      findings.push(
        error(
          'type',
          `The field "${name}" is of the type ${type}. That does not fit ${counted(survey.unreadable[index]!, 'value')}, which would be released as empty.`,
        ),
      );
}

function faultsOf(cause: unknown): Finding[] {
  if (cause instanceof InputError) return cause.message.split('\n').map((line) => error('source', line));
  if (!(cause instanceof SekishoError || cause instanceof DatabaseFault)) throw cause;
  return [error('source', `It cannot be read. ${messageOf(cause.cause ?? cause)}.`)];
}
