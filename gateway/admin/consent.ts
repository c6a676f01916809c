import { readArgument } from '../../policies/cells/cell-error.js';
import { parseOwnerId } from '../../policies/cells/owner-id.js';
import { openSheet } from '../../policies/files/open-sheet.js';
import { FILE_LIMITS, type OnProgress } from '../../policies/files/sheet.js';
import { parseName } from '../../policies/tables/certify-table.js';
import { readConsentTable } from '../../policies/tables/consent-table.js';
import type { ConsentEffect } from '../../policies/tools/consent-diff.js';
import { quote, SekishoError } from '../../protocol/errors.js';
import { Issues } from '../../protocol/input/issues.js';
import { nearest, suggest } from '../../protocol/input/suggest.js';
import { fold } from '../../protocol/names.js';
import { write } from '../../runtime/database/database.js';
import type { GatewayHome } from '../home.js';
import { applyStaged, effectOfStaged, type OnStaging, withStagedLists } from '../stores/consent-lists.js';
import { type ConsentKey, consentTypes, decisionsByOwner, recordOwnDecision } from '../stores/consent.js';

/** Records an owner's own decision. `before` is undefined where nothing was on record. */
export async function setConsent(
  gateway: GatewayHome,
  given: ConsentKey,
  yes: boolean,
): Promise<ConsentKey & { before: boolean | undefined; warnings: string[] }> {
  const { config, db, clock, policies } = gateway;
  const dataIds = Object.keys(config.model);
  const dataId = dataIds.find((id) => fold(id) === fold(given.dataId));
  if (dataId === undefined) {
    throw new SekishoError(
      'input-invalid',
      `${quote(given.dataId)} is no data ID of the model. ${suggest(given.dataId, dataIds)}`,
    );
  }
  const type = readType(given.type);
  const key = { dataId, type, owner: readArgument('The owner', given.owner, parseOwnerId) };
  const warnings = await doubtsAboutType(gateway, type);
  const before = await recordOwnDecision(db, key, yes, clock());

  if (before === undefined) warnings.push('No earlier decision was on record. If you expected one, check the id.');
  const inForce = await policies.inForce().catch(() => undefined);
  if (!yes && inForce?.policy.decide({ type, country: config.country, dataId }, clock()).privacy === false) {
    warnings.push(`The tables make "${dataId}" non-privacy data, whose rows leave whatever an owner says.`);
  }
  return { ...key, before, warnings };
}

export interface ImportOptions {
  type: string;
  sheet?: string;
  /** Only says what would change. */
  dryRun?: boolean;
  onReading?: OnProgress;
  onStaging?: OnStaging;
}

/** Records every Yes and No of a list, or none. A blank cell, or an owner who is not listed, is left as it is. */
export async function importConsent(
  gateway: GatewayHome,
  file: string,
  { sheet, dryRun, onReading, onStaging, ...options }: ImportOptions,
): Promise<{ owners: number; effects: ConsentEffect[]; warnings: string[] }> {
  const { config, db, clock } = gateway;
  const type = readType(options.type);
  const dataIds = Object.keys(config.model);
  const issues = new Issues();
  const opened = await openSheet(file, { sheet, maxBytes: FILE_LIMITS.listBytes });
  const list = await issues.gather(() => readConsentTable(opened, type, { dataIds, issues, onProgress: onReading }));
  issues.throwIfAny();

  const warnings = await doubtsAboutType(gateway, type);
  const effects = await withStagedLists(db, [list!], dataIds, onStaging, (connection) =>
    dryRun ? effectOfStaged(connection, 'import') : write(connection, (tx) => applyStaged(tx, 'import', clock())),
  );
  return { owners: list!.size, effects, warnings };
}

/** What is enforced for one type, as a table that can be imported: the header, then batches of rows. */
export async function* exportConsent(
  { config, db }: GatewayHome,
  given: string | undefined,
): AsyncGenerator<string[][]> {
  const types = await consentTypes(db);
  const type = given === undefined ? (types.length === 1 ? types[0] : undefined) : readType(given);
  if (type === undefined || (types.length > 0 && !types.includes(type))) {
    const lack = type === undefined ? 'Name the application type.' : `No consent is on record for the type "${type}".`;
    throw new SekishoError('input-invalid', `${lack} ${suggest(type ?? '', types)}`);
  }
  const dataIds = Object.keys(config.model);
  yield [['Owner ID', ...dataIds]];
  for await (const owners of decisionsByOwner(db, type)) {
    yield [...owners].map(([owner, decisions]) => [
      owner,
      ...dataIds.map((dataId) => WORDS.get(decisions.get(dataId)) ?? ''),
    ]);
  }
}

const WORDS = new Map<boolean | undefined, string>([
  [true, 'Yes'],
  [false, 'No'],
]);

function readType(text: string): string {
  return readArgument('The type', text, parseName);
}

/** A decision under a misspelt type holds for nobody. */
async function doubtsAboutType({ db }: GatewayHome, type: string): Promise<string[]> {
  const types = await consentTypes(db);
  const near = types.includes(type) ? undefined : nearest(type, types);
  return near === undefined ? [] : [`The type "${type}" is new here. Did you mean "${near}"?`];
}
