import type { OnProgress } from '../../formats/sheet.js';
import { readConsentTable } from '../../policies/tables/consent-table.js';
import { openConsentSheet } from '../../policies/tables/folder-files.js';
import type { ConsentEffect, UnmatchedNoes } from '../../policies/tools/consent-diff.js';
import { SekishoError } from '../../protocol/errors.js';
import { Issues } from '../../protocol/input/issues.js';
import { suggest } from '../../protocol/input/suggest.js';
import { formatTime } from '../../protocol/time.js';
import { write } from '../../runtime/database/database.js';
import { recordAction } from '../audit/log.js';
import { doubtsAboutType, readType } from './arguments.js';
import { consentTypes, decisionsByOwner } from './decisions.js';
import type { ConsentInForce } from './holds.js';
import { applyStaged, effectOfStaged, numberListedOwners, type OnStaging, withStagedLists } from './staged-lists.js';
import { type Circumstances, type ConsentContext, consentTermsOf } from './terms.js';
import { checkListedNoes } from './unmatched.js';

export interface ImportOptions extends Circumstances {
  type: string;
  sheet?: string;
  /** Only says what would change. */
  dryRun?: boolean;
  /** Ids that differ from known ones only in spelling are other owners'. */
  newOwners?: boolean;
  onReading?: OnProgress;
  onStaging?: OnStaging;
}

/** Records every Yes and No of a list, or none. A blank cell, or an owner who is not listed, is left as it is. */
export async function importConsent(
  gateway: ConsentContext,
  file: string,
  { sheet, dryRun, newOwners, onReading, onStaging, ...options }: ImportOptions,
): Promise<{ owners: number; effects: ConsentEffect[]; warnings: string[]; unmatched?: UnmatchedNoes }> {
  const { config } = gateway;
  const type = readType(options.type);
  const terms = consentTermsOf(config, options, 'consent list');
  const issues = new Issues();
  const opened = await openConsentSheet(file, type, sheet);
  const list = await issues.gather(() =>
    readConsentTable(opened, type, { dataIds: Object.keys(config.model), issues, onProgress: onReading }),
  );
  issues.throwIfAny();
  const warnings = await doubtsAboutType(gateway, type);
  if (!dryRun) await numberListedOwners(gateway, [list!]);
  return withStagedLists(gateway, [list!], onStaging, async (staged) => {
    const unmatched = await checkListedNoes(gateway, staged, 'import', newOwners);
    const effects = await (dryRun
      ? effectOfStaged(staged.connection, 'import')
      : write(staged.connection, (db) => applyStaged({ ...gateway, db }, staged, 'import', terms)));
    return { owners: list!.size, effects, warnings, unmatched };
  });
}

/** What is enforced for one type, as a table that can be imported: the header, then batches of rows. */
export async function* exportConsent(gateway: ConsentContext, given: string | undefined): AsyncGenerator<string[][]> {
  const { config, db, clock } = gateway;
  const types = await consentTypes(db);
  const type = given === undefined ? (types.length === 1 ? types[0] : undefined) : readType(given);
  if (type === undefined || (types.length > 0 && !types.includes(type))) {
    const lack = type === undefined ? 'Name the application type.' : `No consent is on record for the type "${type}".`;
    throw new SekishoError('input-invalid', `${lack} ${suggest(type ?? '', types)}`);
  }
  await recordAction(gateway, db, 'export-consent', { type });
  const dataIds = Object.keys(config.model);
  yield [['Owner ID', ...dataIds]];
  for await (const owners of decisionsByOwner(db, type, clock())) {
    yield [...owners].map(([owner, decisions]) => [
      owner,
      ...dataIds.map((dataId) => describeAnswer(decisions.get(dataId))),
    ]);
  }
}

/** A Yes with limits is written with them. An import refuses such a cell, rather than take it for a Yes without. */
export function describeAnswer(answer: ConsentInForce | undefined): string {
  if (!answer) return '';
  const { yes, countries, until, coarse } = answer;
  return [
    yes ? 'Yes' : 'No',
    coarse && 'only coarsely',
    countries && `in ${countries.join(' ')}`,
    until !== null && `until ${formatTime(until)}`,
  ]
    .filter(Boolean)
    .join(' ');
}
